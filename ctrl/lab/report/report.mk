REPORT_SCRIPTS := $(wildcard ctrl/lab/report/*.js)

$(foreach kind,obj san,$(BUILD)/$(kind)/ctrl/lab/report/report.o): $(REPORT_SCRIPTS) \
    ctrl/lab/report/page.html ctrl/lab/report/page.css

.PHONY: lint-report
lint-all: lint-report

lint-report:
	@echo "  TSC"
	@tsc --project ctrl/lab/report
