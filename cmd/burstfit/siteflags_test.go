package main

import "testing"

func TestEverySiteKeyHasItsFlag(t *testing.T) {
	flags := newRunCommand().Flags()
	for _, key := range siteKeys {
		if flags.Lookup(flagOf(key)) == nil {
			t.Errorf("%s has no flag", key)
		}
	}
}
