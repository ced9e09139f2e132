# SPDX-License-Identifier: GPL-2.0-only
# selftest: host
"""The live page, in headless Chromium."""

import time
import unittest

import tap
from served import MARKUP, Web, real_site, start_browser
from stand_in import StandIn, floor, iso, lively_exports, lively_status, lively_usage
from tap import await_true


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = start_browser()
        cls.addClassCleanup(cls.browser.quit)

    def open(self, socket):
        web = Web(self, socket)
        self.browser.get("about:blank")
        self.browser.get_log("browser")
        self.browser.get(web.url)
        return web

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".filter(found => found.checkVisibility()).map(found => found.textContent)", selector)

    def await_text(self, selector, wanted):
        await_true(lambda: any(wanted in text for text in self.texts(selector)),
                   f"{wanted!r} in {selector}")

    def assert_fits_a_phone(self):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True})
        self.assertEqual(self.browser.execute_script("return document.documentElement.scrollWidth"),
                         360)
        self.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    def test_real_site_and_its_outages(self):
        daemon = real_site(self)
        web = self.open(daemon.socket)
        self.await_text("#traffic h3", "road/4")
        self.assertEqual(self.texts("h2")[0], "Needs attention")
        self.assertIn("is its adapter plugged in", self.texts(".problem")[0])
        self.assertIn(f"{MARKUP}, A-2", self.texts(".problem b"))
        self.assertEqual(self.texts("#panels .screen"), [MARKUP])
        self.assertEqual(self.texts("main img"), [])
        self.assertEqual(self.texts("#zones .heading"), ["deck▲ Not trusted"])
        self.assertEqual(self.texts("#signs .screen"), ["not known"])
        self.assertEqual(self.texts("#readings b"), ["?"])
        self.assertEqual(self.texts("#buses .badge"), ["▲ down"] * 2)
        self.assertEqual(self.texts("#stale"), [])
        self.assert_fits_a_phone()
        self.assertEqual(self.browser.get_log("browser"), [])

        daemon.stop()
        self.await_text("#stale", "Stale data: cannot reach the daemon")
        self.assertEqual(self.browser.title, "(stale) urbus")
        self.assertEqual(self.texts("#panels .screen"), [MARKUP])
        daemon.start()
        self.await_text("#pulse", "● Live")
        self.assertEqual(self.texts("#stale"), [])
        web.stop()
        self.await_text("#stale", "urbus-web does not answer")

    def point_at(self, selector, across, down):
        return self.browser.execute_script("""
            const [selector, across, down] = arguments, element = document.querySelector(selector);
            const box = element.getBoundingClientRect();
            element.dispatchEvent(new PointerEvent('pointermove', {
                clientX: box.left + box.width * across, clientY: box.top + box.height * down}));
            return document.getElementById('tip').textContent""", selector, across, down)

    def test_a_floor_plan_follows_its_bays(self):
        site = StandIn(self, lively_status(2, 80))
        site.plans = {"level-1": floor(1, 80, site.path.parent / "1.png"), "level-2": floor(2, 80)}
        site.status["bays"][21].update(state="occupied", arrived=iso(time.time() - 7500))
        self.open(site.path)
        self.await_text("#floors h3", "level-2")

        # The image is 880 by 450 pixels, and bay 22 is at 100, 190.
        def tip():
            return self.point_at("#floors canvas", 100 / 880, 190 / 450)

        self.assertRegex(tip(), "L1-22: occupied for 2 h [56] min")
        site.status["bays"][21].update(state="free", arrived=None)
        await_true(lambda: tip() == "L1-22: free", "the bay to be free")
        self.assertEqual(self.point_at("#floors canvas", 0.5, 125 / 450), "")
        self.assert_fits_a_phone()
        self.browser.find_element("id", "search").send_keys("l2-7")
        self.assertEqual(self.texts("#floors h3"), ["level-2"])
        self.assertEqual(self.browser.get_log("browser"), [])

    def test_the_chart_of_use(self):
        usage = lively_usage(["garage", "roof"])
        self.open(StandIn(self, lively_status(1, 20), usage).path)
        self.await_text("#usage h3", "roof")

        def bars():
            return self.browser.execute_script(
                "return [...document.querySelectorAll('#usage .bars')]"
                ".map(bars => bars.getAttribute('d').split('M').length - 1)")

        self.assertEqual(bars(), [48, 45])
        self.browser.find_element("xpath", "//button[.='Days']").click()
        self.browser.find_element("xpath", "//button[.='Arrivals']").click()
        self.assertEqual((bars(), self.texts("#usage .heading .note")), ([30, 30], ["cars"] * 2))
        self.assertIn(f"{usage['parking-days'][0][5]:,} arrivals",
                      self.point_at("#usage .chart", 0.12, 0.5))
        self.assert_fits_a_phone()

    def test_ten_thousand_bays(self):
        site = StandIn(self, lively_status(20, 500), lively_exports())
        self.open(site.path)
        self.await_text("#curves h3", "hall/lighting")
        self.await_text("#traffic h3", "ring-road/2")
        self.assertEqual(self.texts(".problem b"), ["south", "city/4", "L2-51, L2-52, L2-53"])
        self.assertEqual(self.texts("#signs .screen"),
                         [*(str(zone["free"]) for zone in site.status["zones"][:3]), "FULL"])
        self.assertEqual(len(self.texts("#zones .map")), 20)
        self.assertLess(len(self.texts("*")), 1500)
        # Only the second unit has hours missing, which break its lines.
        self.assertEqual(self.browser.execute_script(
            "return [...document.querySelectorAll('#traffic .chart .c0')]"
            ".map(line => line.getAttribute('d').split('M').length - 1)"), [1, 2, 1])
        self.assert_fits_a_phone()

        # The 51st bay is the 15th of the second row.
        self.browser.execute_script("""
            const map = document.querySelectorAll('.map')[1], box = map.getBoundingClientRect();
            map.dispatchEvent(new PointerEvent('pointermove', {
                clientX: box.left + box.width / 36 * 14.5,
                clientY: box.top + box.width / 36 * 1.5}));
            window.tipText = document.getElementById('tip').textContent""")
        self.assertEqual(self.browser.execute_script("return tipText"), "L2-51: unknown")

        self.browser.find_element("id", "search").send_keys("l20-500")
        self.assertEqual(self.texts("#found h3"), ["L20-500"])
        site.status["bays"][-1]["state"] = "closed"
        self.await_text("#found .heading", "L20-500closed")
        self.assertEqual(self.browser.get_log("browser"), [])


tap.main()
