# yaml-language-server: $schema=../../site.schema.json
# What all sites in this folder share. A site's own file wins.
timezone: Europe/Berlin
settle: 5min
growth: 1.3
target:
  loss: 1e-5
