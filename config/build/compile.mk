# Sources to objects, archives and programs. Each source is compiled twice on demand: plainly under
# obj/, and with ASan and UBSan under san/.

# $(NEED) GROUP... installs what is missing from config/build/GROUP.packages, and names what is
# then missing from GROUP.libraries.
NEED := config/build/need.sh

sources   = $(sort $(shell find $(1) -name '*.c' ! -name main.c 2>/dev/null))
objects   = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
sanitized = $(patsubst %.c,$(BUILD)/san/%.o,$(1))
libraries = $(shell pkg-config --libs $(1))
# Headers of libraries are system headers, so that their warnings are not ours.
headers   = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(1) 2>/dev/null))

COMMON_LIBS    := libsodium jansson yaml-0.1
DATAPLANE_LIBS := libdpdk libnl-route-3.0 libevent_core
DAEMON_LIBS    := $(COMMON_LIBS) $(DATAPLANE_LIBS) libsystemd libcap-ng
LAB_LIBS       := $(COMMON_LIBS) libnl-route-3.0 expat libcgraph

# Warnings are errors in CI and on the releases that are tested. Elsewhere a newer compiler or library
# may warn of more, which should not stop a user. WERROR=1 or WERROR=0 decides it anywhere.
OS_RELEASE ?= /etc/os-release
SYSTEM     := $(shell [ -r $(OS_RELEASE) ] && . $(OS_RELEASE) && echo "$$ID-$$VERSION_ID")
WERROR     ?= $(if $(filter debian-12 debian-13,$(SYSTEM))$(filter true,$(CI)),1,0)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wformat=2 -Wundef \
            -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings -Wvla -Wpointer-arith \
            $(if $(filter 1,$(WERROR)),-Werror)
# Integer constants are enums here, and clang 19 objects to any arithmetic between one and a double.
WARNINGS += $(if $(findstring clang,$(CC)),-Wno-enum-float-conversion)
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -DSPINNEY_VERSION='"$(VERSION)"' -I. -I$(BUILD) \
            $(call headers,libnl-route-3.0 libcgraph)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
CFLAGS   ?= -O2 -g -fstack-protector-strong -D_FORTIFY_SOURCE=2
LDFLAGS  ?= -Wl,-z,relro,-z,now

# DPDK's flags go only to the sources that may include its headers.
DPDK_FLAGS := $(call headers,libdpdk)
DPDK_USERS := dataplane/% test/dataplane/% test/bench/%
flags_for   = $(LANGUAGE) $(if $(filter $(DPDK_USERS),$(1)),$(DPDK_FLAGS))
link        = $(CC) $(LDFLAGS) -pthread -Wl,--as-needed -o $@ $(filter %.o,$^) \
              -Wl,--start-group $(filter %.a,$^) -Wl,--end-group $(call libraries,$(1)) -lm

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $<"
	@$(CC) $(call flags_for,$<) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/san/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $< (sanitized)"
	@$(CC) $(call flags_for,$<) $(WARNINGS) $(CPPFLAGS) $(SANITIZE) -MMD -MP -c -o $@ $<

# $(call archive,NAME,FOLDER) defines obj/NAME.a and san/NAME.a.
define archive
$(BUILD)/obj/$(1).a: $(call objects,$(call sources,$(2)))
$(BUILD)/san/$(1).a: $(call sanitized,$(call sources,$(2)))
endef
$(eval $(call archive,lib,lib))
$(eval $(call archive,dataplane,dataplane))
$(foreach part,common daemon cli lab,$(eval $(call archive,$(part),ctrl/$(part))))
$(eval $(call archive,support,test/support))
plain_archives     = $(patsubst %,$(BUILD)/obj/%.a,$(1))
sanitized_archives = $(patsubst %,$(BUILD)/san/%.a,$(1))

$(BUILD)/%.a:
	@mkdir -p $(@D)
	@rm -f $@ && $(AR) qcs $@ $^

PROGRAMS := $(BUILD)/spinneyd $(BUILD)/spinney $(BUILD)/spinney-lab

$(BUILD)/spinneyd: $(BUILD)/obj/ctrl/daemon/main.o \
                   $(call plain_archives,daemon dataplane common lib)
	@echo "  LINK  $@"
	@$(call link,$(DAEMON_LIBS))

$(BUILD)/spinney: $(BUILD)/obj/ctrl/cli/main.o $(call plain_archives,cli dataplane common lib)
	@echo "  LINK  $@"
	@$(call link,$(COMMON_LIBS) libnl-3.0)

$(BUILD)/spinney-lab: $(BUILD)/obj/ctrl/lab/main.o $(call plain_archives,lab common lib)
	@echo "  LINK  $@"
	@$(call link,$(LAB_LIBS))

# A folder may add rules of its own, such as files to embed.
include $(shell find ctrl dataplane -name '*.mk')
