# Debian packages. debhelper wants debian/ at the top of a tree, so it gets a tree of its own under
# build/, from which debian/rules calls `make install` here.

DEB_TREE := $(BUILD)/deb/spinney

.PHONY: deb lint-lua

deb: ## Build the Debian packages into build/
	@$(NEED) build install deb
	@rm -rf $(BUILD)/deb && mkdir -p $(DEB_TREE)
	@cp -r config/packaging/debian $(DEB_TREE)/
	@sed 's/@VERSION@/$(VERSION)/; s/@DATE@/$(shell date -R)/' \
	    config/packaging/debian/changelog.in >$(DEB_TREE)/debian/changelog
	@cd $(DEB_TREE) && env -u MAKEFLAGS SPINNEY_TOP="$(CURDIR)" SPINNEY_BUILD="$(BUILD)" \
	    dpkg-buildpackage --build=binary --no-sign --no-pre-clean --no-check-builddeps >../log 2>&1 \
	    || { cat ../log; false; }
	@mv $(BUILD)/deb/*.deb $(BUILD)/
	@ls $(BUILD)/*_$(VERSION)_*.deb

lint-all: lint-lua

lint-lua:
	@echo "  LUACHECK"
	@luacheck --quiet --max-line-length 100 config/packaging/*.lua
