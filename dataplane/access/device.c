#include "dataplane/access/device.h"

int access_device_check(const struct runtime *runtime, const struct port_settings *settings,
                        struct error *error)
{
    (void)runtime;
    return FAIL(error, ENOTSUP, "%s cannot be an access port yet", settings->device);
}

int access_device_open(struct access_device **opened, struct runtime *runtime, spn_access port,
                       const struct port_settings *settings, struct error *error)
{
    (void)opened, (void)port;
    return access_device_check(runtime, settings, error);
}

void access_device_close(struct access_device *device)
{
    (void)device;
}

void access_device_counters(const struct access_device *device, access_counter_fn *visit,
                            void *context)
{
    (void)device, (void)visit, (void)context;
}

void access_device_poll(struct access_device *device)
{
    (void)device;
}

int access_device_set(struct access_device *device, bool open, struct error *error)
{
    (void)device, (void)open;
    return FAIL(error, ENOTSUP, "a device cannot be an access port yet");
}

void access_device_send_claim(struct access_device *device, const uint8_t *frame, size_t size)
{
    (void)device, (void)frame, (void)size;
}

void access_device_announce(struct access_device *device)
{
    (void)device;
}
