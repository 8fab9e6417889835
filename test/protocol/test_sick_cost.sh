#!/bin/bash
# A sample of what cuts cost beside sick parts. Sanitizers would make its large network too slow.
exec "${BUILD:-build}/sick-cost"
