#!/bin/bash
# A short run of each fuzzer, with a fixed seed. `make test-long` runs them at length.
source test/support/check.bash

for run in frame:200000 report:50000 router:1000 config:5000 network:8000 drill:2000 control:1500; do
    test/fuzz/run.sh "${run%:*}" "$scratch/${run%:*}" -seed=1 -runs="${run#*:}"
done
