$(foreach kind,obj san,$(BUILD)/$(kind)/ctrl/lab/report/html.o): $(wildcard ctrl/lab/report/page/*)

.PHONY: lint-report
lint-all: lint-report

lint-report:
	@echo "  TSC"
	@tsc --project ctrl/lab/report/page
