# `make install` and `make uninstall`, and what they need besides the programs.

PREFIX  ?= /usr/local
BINDIR  ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
LIBDIR  ?= $(PREFIX)/lib
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

PACKAGING := config/packaging
# The number rises whenever a structure of spinney.h grows, and the Debian package's name with it.
SONAME    := libspinney.so.1
LIBRARY   := $(BUILD)/$(SONAME).$(VERSION)
MAN_PAGES := $(patsubst docs/man/%.scd,$(BUILD)/man/%,$(wildcard docs/man/*.scd))

$(BUILD)/pic/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $< (shared)"
	@$(CC) $(call flags_for,$<) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -fPIC -ffunction-sections \
	    -MMD -MP -c -o $@ $<

$(LIBRARY): $(patsubst %.c,$(BUILD)/pic/%.o,$(filter-out lib/sim/%,$(call sources,lib))) \
            $(PACKAGING)/libspinney.map
	@echo "  LINK  $@"
	@$(call link,libsodium) -shared -Wl,-soname,$(SONAME),--gc-sections,--no-undefined \
	    -Wl,--version-script,$(PACKAGING)/libspinney.map

# The example includes the header by its installed name.
$(BUILD)/tidy/config/examples/%.ok: LANGUAGE += -Ilib

$(BUILD)/man/%: docs/man/%.scd
	@mkdir -p $(@D)
	@echo "  MAN   $<"
	@scdoc <$< >$@

.PHONY: installables install uninstall

installables: $(PROGRAMS) $(LIBRARY) $(MAN_PAGES)
	@:

# Each line is a mode, a source and where it goes. A source named *.in has its @NAMES@ filled in,
# and the mode "link" makes a symbolic link.
define MANIFEST
755 $(BUILD)/spinneyd $(SBINDIR)/spinneyd
755 $(BUILD)/spinney $(BINDIR)/spinney
755 $(BUILD)/spinney-lab $(BINDIR)/spinney-lab
644 $(LIBRARY) $(LIBDIR)/$(notdir $(LIBRARY))
link $(notdir $(LIBRARY)) $(LIBDIR)/$(SONAME)
link $(SONAME) $(LIBDIR)/libspinney.so
644 lib/spinney.h $(PREFIX)/include/spinney.h
644 $(PACKAGING)/spinney.pc.in $(LIBDIR)/pkgconfig/spinney.pc
644 $(PACKAGING)/spinney.service.in $(UNITDIR)/spinney.service
644 $(PACKAGING)/devices.conf $(DATADIR)/spinney/spinney.service.d/devices.conf
644 $(PACKAGING)/spinney.lua $(DATADIR)/spinney/spinney.lua
$(foreach program,spinney spinneyd spinney-lab,
644 $(PACKAGING)/completion.bash $(DATADIR)/bash-completion/completions/$(program))
$(foreach page,$(MAN_PAGES),
644 $(page) $(DATADIR)/man/man$(subst .,,$(suffix $(page)))/$(notdir $(page)))
$(foreach file,$(wildcard $(patsubst %,config/%/*,examples networks drills)),
644 $(file) $(DATADIR)/spinney/$(file:config/%=%))
$(foreach file,$(wildcard README.md docs/*.* docs/images/*),
644 $(file) $(DATADIR)/doc/spinney/$(file))
endef

install uninstall: export INSTALL_MANIFEST = $(MANIFEST)
install uninstall: export INSTALL_NAMES = $(foreach name,VERSION PREFIX BINDIR SBINDIR LIBDIR DATADIR,\
                                              s|@$(name)@|$($(name))|;)

install: ## Install the programs, library, service and manual (PREFIX, DESTDIR)
	@$(NEED) build install
	@$(MAKE) -j$(JOBS) installables
	@$(PACKAGING)/install.sh install "$(DESTDIR)"

uninstall: ## Remove what `make install` put in place
	@$(PACKAGING)/install.sh remove "$(DESTDIR)"

test-inputs: installables
