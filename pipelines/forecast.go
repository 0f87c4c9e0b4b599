package pipelines

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/trend"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// LinkForecast is how one link has fared in its last week, and where its need is heading.
type LinkForecast = result.LinkForecast

// ForecastOptions say what to forecast.
type ForecastOptions struct {
	// Capacity, in bits or packets per second, stands in for each link's own rate.
	Capacity queue.Rate
	// Days is how far after the last result the peak is wanted. The default is 90.
	Days int
}

// Forecasts returns one for each link and class of some sites, from the results
// that [History] returns for the same sites and options.
func Forecasts(ctx context.Context, sites []string, opts Options, ask ForecastOptions) ([]LinkForecast, error) {
	all := []LinkForecast{}
	err := eachHistory(ctx, sites, opts, func(file string, nights []Night) error {
		var classes []string
		for _, n := range nights {
			classes = append(classes, n.Class)
		}
		slices.Sort(classes)
		latest := state.Load(filepath.Dir(file)) // a history may have been copied without it
		for _, class := range slices.Compact(classes) {
			more, err := trend.Forecasts(nights, class, latest.Links(class), trend.Question(ask))
			if err != nil {
				return err
			}
			all = append(all, more...)
		}
		return nil
	})
	return all, err
}
