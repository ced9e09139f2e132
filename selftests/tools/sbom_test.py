# SPDX-License-Identifier: GPL-2.0-only
# selftest: host timeout=400
"""make sbom."""

import json
import os
import pathlib
import subprocess
import sys
import tempfile
import unittest

import jsonschema
import tap

sys.path.append("tools/sbom")
import sbom  # noqa: E402

CACHE = pathlib.Path(os.environ["URBUS_CACHE"])


class Sbom(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        path = cls.enterClassContext(tempfile.TemporaryDirectory()) + "/sbom.json"
        subprocess.run(["make", "-s", "write-sbom", f"BUILD={os.environ['BUILD']}", f"SBOM={path}",
                        "-o", "userspace"], check=True, env=os.environ | {"MAKEFLAGS": ""})
        cls.document = json.loads(pathlib.Path(path).read_text())
        cls.names = {part["bom-ref"]: part["name"] for part in cls.document["components"]}

    def needs(self, name):
        return {self.names[other] for entry in self.document["dependencies"]
                if self.names.get(entry["ref"]) == name for other in entry["dependsOn"]}

    def test_every_program_and_module_is_there(self):
        programs = {path.name for path in pathlib.Path("userspace").glob("urbus*")}
        self.assertLessEqual(programs | {"liburbus.so.1", "urbus.ko", "n_cpxb.ko", "n_modbus.ko"},
                             set(self.names.values()))

    def test_dependencies_direct_and_indirect(self):
        self.assertLessEqual({"liburbus.so.1", "libsqlite3-0", "libjansson4"}, self.needs("urbusd"))
        self.assertNotIn("libsqlite3-0", self.needs("urbus-attach"))
        self.assertIn("util-linux", self.needs("urbus-attach"))
        self.assertIn("libnl-3-200", self.needs("libnl-genl-3-200"))

    def test_versions_are_the_installed_ones(self):
        jansson, = (part for part in self.document["components"] if part["name"] == "libjansson4")
        installed = subprocess.check_output(["dpkg-query", "-W", "-f", "${Version}", "libjansson4"])
        self.assertEqual(jansson["version"], installed.decode())

    def test_the_schema_refuses_a_wrong_list(self):
        for wrong in {"type": "driver"}, {"hashes": [{"alg": "SHA-256", "content": "12"}]}, \
                {"licenses": [{"license": {"id": "GPL2"}}]}:
            document = self.document | {"components": [self.document["components"][0] | wrong]}
            self.assertRaises(jsonschema.ValidationError, sbom.validate, document,
                              CACHE / "cyclonedx")


tap.main()
