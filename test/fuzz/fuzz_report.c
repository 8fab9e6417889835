/* The readers of reports and beacons. What they accept must survive being written and read again.
 */
#include "lib/wire/beacon.h"
#include "lib/wire/report.h"
#include "test/fuzz/fuzz.h"

#define IS_TERMINATED(text) (memchr(text, '\0', sizeof(text)) != NULL)

static void rewrite_report(struct reader bytes, struct writer *out)
{
    struct spn_record record = {0};
    const struct reader entries = report_read_head(&bytes, &record);
    const struct report_writer report = report_begin(out, record.beacons);
    struct spn_report_item item;
    struct trace_entry trace;
    struct reached_entry reached;
    struct forget_entry forget;

    for (struct reader rest = entries; report_next_item(&rest, &item);) {
        REQUIRE(IS_TERMINATED(item.text) && IS_TERMINATED(item.port));
        report_write_item(&report, &item);
    }
    for (struct reader rest = entries; report_next_trace(&rest, &trace);) {
        REQUIRE(trace.count <= SPN_MAX_TRACED);
        report_write_trace(&report, &trace);
    }
    for (struct reader rest = entries; report_next_reached(&rest, &reached);)
        report_write_reached(&report, reached);
    for (struct reader rest = entries; report_next_forget(&rest, &forget);)
        report_write_forget(&report, forget);
}

static void check_report(const uint8_t *data, size_t size)
{
    struct pool pool = {0};
    struct writer once = {.pool = &pool}, twice = {.pool = &pool};

    rewrite_report(reader_of(data, size), &once);
    rewrite_report(reader_of(once.items, once.count), &twice);
    REQUIRE(once.count == twice.count && memcmp(once.items, twice.items, once.count) == 0);
    pool_clear(&pool);
}

static void check_beacon(const uint8_t *data, size_t size)
{
    uint8_t bytes[SPN_MAX_BEACON] = {0};
    struct beacon beacon, again;

    if (!beacon_read(data, size, &beacon))
        return;
    REQUIRE(!beacon.signature || beacon.signature + FRAME_SIGNATURE_SIZE <= data + size);

    const size_t written = beacon_write(&beacon, data + SPN_MAC_SIZE, bytes);
    REQUIRE(written <= size && beacon_read(bytes, written, &again));
    REQUIRE(again.node == beacon.node && again.number == beacon.number &&
            again.is_signed == beacon.is_signed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    check_report(data, size);
    check_beacon(data, size);
    return 0;
}
