# shellcheck shell=bash
# A headless Chromium, driven over WebDriver on loopback. Clicks are real ones: they fail on an
# element that is hidden or covered. It adds to check.bash, and sourcing it starts the browser.

# shellcheck source=test/support/check.bash
source test/support/check.bash

command -v chromedriver >/dev/null || skip "chromedriver is not installed"
session=

browser_stop() {
    [[ -z $session ]] || webdriver DELETE "" >/dev/null
    kill "$driver"
    wait "$driver"
}

# webdriver METHOD PATH [BODY]: prints the answer.
webdriver() {
    local answer
    answer=$(curl --silent --show-error --fail-with-body --noproxy '*' --max-time 120 \
        --request "$1" ${3:+--data "$3"} "http://127.0.0.1:$port/session${session:+/$session}$2") || {
        echo "$*: $answer" >&2
        return 1
    }
    echo "$answer"
}

browser_start() {
    local line flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update --disable-dev-shm-usage
        "--host-resolver-rules=MAP * ~NOTFOUND" "--window-size=1440,1100")

    ((EUID != 0)) || flags+=(--no-sandbox) # Chromium will not run as root with one
    exec {driver_output}< <(HOME=$scratch TMPDIR=$scratch exec chromedriver --port=0)
    driver=$!
    at_exit browser_stop
    until [[ ${line:-} =~ successfully\ on\ port\ ([0-9]+) ]]; do
        read -r -t 60 -u "$driver_output" line
    done
    port=${BASH_REMATCH[1]}
    session=$(webdriver POST "" "$(printf '%s\n' "${flags[@]}" | jq -Rn '{capabilities: {alwaysMatch: {
        "goog:chromeOptions": {args: [inputs]}, "goog:loggingPrefs": {browser: "WARNING"}}}}')" |
        jq -er .value.sessionId)
}

# visit FILE
visit() {
    webdriver POST /url "{\"url\": \"file://$1\"}" >/dev/null
}

# click SELECTOR, which may hold no double quote
click() {
    [[ $(webdriver POST /element "{\"using\": \"css selector\", \"value\": \"$1\"}") =~ \"([^\"]+)\"\}\} ]]
    webdriver POST "/element/${BASH_REMATCH[1]}/click" '{}' >/dev/null
}

# evaluate EXPRESSION: in it, all(SELECTOR) is a list of elements and texts(SELECTOR) their text.
evaluate() {
    webdriver POST /execute/sync "$(jq -n --arg expression "$1" '{args: [], script: "
        const all = (selector) => [...document.querySelectorAll(selector)];
        const texts = (selector) => all(selector).map((element) => element.textContent).join(\"|\");
        return (\($expression));"}')" | jq -cr .value
}

# What the pages have logged, such as errors in scripts and blocked requests.
complaints() {
    webdriver POST /se/log '{"type": "browser"}' | jq -r '.value[].message'
}

browser_start
