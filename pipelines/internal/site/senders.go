package site

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/queue"
)

func senders(text string) (capacity.Senders, error) {
	elastic, err := boolean(text)
	switch {
	case text == "", strings.EqualFold(text, "auto"):
		return capacity.AutoSenders, nil
	case err != nil:
		return "", fmt.Errorf("%q is not a choice; write auto, true or false", text)
	case elastic:
		return capacity.ElasticSenders, nil
	}
	return capacity.FixedSenders, nil
}

func control(text string) (flows.Control, error) {
	c := flows.Control(strings.ToLower(text))
	if c != flows.CUBIC && c != flows.BBR {
		return "", fmt.Errorf(
			"%q is not one that can be replayed; write %s or %s, or leave it out for what the capture shows",
			text, flows.CUBIC, flows.BBR)
	}
	return c, nil
}

func slowdown(text string) (float64, error) {
	factor, err := positive(text)
	return factor, cmp.Or(err, tryLimit(queue.MeasureSlowdown)(factor))
}
