package analysis

import (
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/report/result"
)

// AllowForNights raises each recommended rate and purchase to what its link required in earlier results.
func AllowForNights(site *result.Site, earlier []result.Headline) {
	for _, l := range site.Headline.Links {
		var today, grown []*result.Outlook
		for _, h := range earlier {
			i := slices.IndexFunc(h.Links, func(then result.Link) bool {
				return then.Name == l.Name && then.Sources == l.Sources && slices.Equal(then.Target, l.Target)
			})
			if i < 0 {
				continue
			}
			today = append(today, h.Links[i].Today)
			if h.Links[i].Growth == l.Growth {
				grown = append(grown, h.Links[i].Grown)
			}
		}
		allowFor(l.Today, today)
		allowFor(l.Grown, grown)
	}
}

// allowFor heeds only the nights whose requirement can be compared with tonight's.
func allowFor(tonight *result.Outlook, nights []*result.Outlook) {
	if tonight == nil || tonight.Recommended == nil {
		return
	}
	var needs []*capacity.Requirement
	var remedies []capacity.Remedy
	for _, o := range nights {
		if o == nil || o.Required == nil {
			continue
		}
		replayed := o.Basis != "" // the first release recorded none, and sized by the model alone
		sameSenders := (o.Elastic == nil) == (tonight.Elastic == nil)
		then, now := o.Best(), tonight.Best()
		sameRoom := then.Queue == now.Queue && then.Buffer == now.Buffer && then.Burst == now.Burst
		if replayed && sameSenders && sameRoom {
			needs, remedies = append(needs, o.Required), append(remedies, o.Remedies...)
		}
	}
	tonight.Recommended = tonight.Recommended.WithNights(tonight.Required, needs)
	for i, r := range tonight.Remedies {
		tonight.Remedies[i] = r.WithNights(remedies)
	}
}
