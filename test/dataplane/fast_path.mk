# The fast path's tests run on net_ring devices, whose driver pkg-config does not list.

FASTPATH_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/dataplane/test_fastpath*.c))

$(FASTPATH_TESTS): $(BUILD)/san/test/dataplane/fixture.o
$(FASTPATH_TESTS): override LDFLAGS += -Wl,--no-as-needed -lrte_net_ring
