#!/bin/bash
# A short run of each fuzzer, with a fixed seed. `make test-long` runs them at length.
source test/support/check.bash

for run in frame:100000 report:50000 router:1000 config:3000 network:4000 drill:1500 control:1000; do
    test/fuzz/run.sh "${run%:*}" "$scratch/${run%:*}" -seed=1 -runs="${run#*:}"
done
