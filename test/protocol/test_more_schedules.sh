#!/bin/bash
# The seeds after those of test_schedules, without the sanitizers that take most of its time.
exec "${BUILD:-build}/schedules" 2500 501
