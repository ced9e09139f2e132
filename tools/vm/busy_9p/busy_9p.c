// SPDX-License-Identifier: GPL-2.0-only
/*
 * A 9P transport for the test VM: virtio, but the caller waits without going idle.
 *
 * The instruction-counted clock jumps to the next timer whenever the guest is idle. A guest that
 * slept while the host fetched a file would see seconds pass, and timeouts expire, in a page fault.
 */
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <net/9p/9p.h>
#include <net/9p/client.h>
#include <net/9p/transport.h>

static struct p9_trans_module *virtio;
static struct p9_trans_module busy;

static int busy_request(struct p9_client *client, struct p9_req_t *request)
{
	int err = virtio->request(client, request);

	while (!err && READ_ONCE(request->status) < REQ_STATUS_RCVD) {
		cond_resched();
		cpu_relax();
	}
	return err;
}

static int __init busy_init(void)
{
	virtio = v9fs_get_trans_by_name("virtio");
	if (!virtio)
		return -ENODEV;

	busy = *virtio;
	busy.name = "busy";
	busy.owner = THIS_MODULE;
	busy.request = busy_request;
	/* Zero-copy requests sleep inside the transport. */
	busy.zc_request = NULL;
	v9fs_register_trans(&busy);
	return 0;
}
module_init(busy_init);

MODULE_DESCRIPTION("9P over virtio that never idles the CPU");
MODULE_LICENSE("GPL");
