#!/bin/bash
# The seeds after those of test_schedules and test_segment_schedules, without the sanitizers that
# take most of their time.
"${BUILD:-build}/schedules" 2500 501 && "${BUILD:-build}/segment-schedules" 220 31
