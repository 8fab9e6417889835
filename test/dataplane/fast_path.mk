# The engine's tests run on a rig of net_ring devices, whose driver pkg-config does not list.

ENGINE_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/dataplane/test_engine*.c))

$(ENGINE_TESTS): $(BUILD)/san/test/dataplane/rig.o
$(ENGINE_TESTS): override LDFLAGS += -Wl,--no-as-needed -lrte_net_ring
