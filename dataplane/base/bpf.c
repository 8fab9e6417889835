#include "dataplane/base/bpf.h"

#include <linux/capability.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int bpf_load_classifier(const char *name, const struct bpf_insn *program, uint32_t length,
                        struct error *error)
{
    union bpf_attr request;

    memset(&request, 0, sizeof(request));
    request.prog_type = BPF_PROG_TYPE_SCHED_CLS;
    request.insns = (uintptr_t)program;
    request.insn_cnt = length;
    request.license = (uintptr_t) "";
    snprintf(request.prog_name, sizeof(request.prog_name), "%s", name);

    const int descriptor = (int)syscall(SYS_bpf, BPF_PROG_LOAD, &request, sizeof(request));
    if (descriptor >= 0)
        return descriptor;

    const int code = errno;
    /* An older kernel wants CAP_SYS_ADMIN, which the daemon has given up. */
    if (code == EPERM && prctl(PR_CAPBSET_READ, CAP_BPF) < 0)
        return FAIL(error, code, "this kernel has no CAP_BPF, which came with Linux 5.8");
    return FAIL(error, code, "cannot load a BPF program: %s", strerror(code));
}
