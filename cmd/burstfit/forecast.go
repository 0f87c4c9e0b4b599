package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/pipelines"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

type forecastFlags struct {
	capacity, ahead, unit string
	table                 ingest.Options
}

func newForecastCommand() *cobra.Command {
	var f forecastFlags
	cmd := &cobra.Command{
		Use:   "forecast SITE|FILE",
		Short: "Tell where a link's need is heading, and when its capacity runs out",
		Long: `Tell where a link's need is heading, and when its capacity runs out.

A SITE is a site's name or file, or its folder of results. Each of its links is
forecast from the rate that it required on each day of its history.

A FILE has a column of dates and one of loads, as monitoring systems export them.
The highest load of each day counts. - is standard input.

Weekly cycles, missing days, outliers and a step are allowed for.`,
		Example: `  burstfit forecast frankfurt --out /srv/burstfit
  burstfit forecast uplink.csv --capacity 10Gbit/s --ahead 180d`,
		Args: needsOne("a site, or a file of dates and loads", "site or file", "forecast each by itself"),
		RunE: func(cmd *cobra.Command, args []string) error {
			days, limit, err := f.parse()
			if err != nil {
				return err
			}
			switch path := args[0]; filekind.Of(path) {
			case filekind.Data, filekind.Stream, filekind.BareModel:
				return f.series(cmd, path, days, limit)
			case filekind.Missing: // a site's name, unless it looks like that of a table
				if slices.Contains([]string{".csv", ".tsv", ".txt", ".gz", ".parquet"}, strings.ToLower(filepath.Ext(path))) {
					return f.series(cmd, path, days, limit)
				}
			case filekind.Model:
				return diag.Usagef("%s is a model file, which has no dates; "+
					"burstfit predict and burstfit plan take it, with --growth for more traffic", path)
			case filekind.Network:
				return diag.Usagef("%s %s", path, takers[filekind.Network])
			case filekind.Result:
				return diag.Usagef("%s is one result, not a history; name its site, or the site's folder of results", path)
			}
			return f.site(cmd, args[0], days)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.capacity, "capacity", "",
		"`rate` that must not be passed, such as 10Gbit/s, or a number in the file's own unit "+
			"(default for a site: each link's rate)")
	flags.StringVar(&f.ahead, "ahead", "90d", "`time` after the last day for which to give the peak")
	flags.StringVar(&f.table.Column, "column", "", "column of loads: a name, or a position from 1")
	flags.StringVar(&f.unit, "unit", "",
		"unit of a file's loads, such as Mbit/s, B/s or pps (default: from the file, or that of --capacity)")
	flags.StringVar(&f.table.Decimal, "decimal", "", "decimal mark of a text file: point or comma (default: detect)")
	registerJSON(cmd, "write JSON")
	registerOutFlags(cmd)
	return cmd
}

var loadUnits = map[units.Dimension]result.Unit{
	units.Plain: "", units.BitsPerSecond: result.BitsPerSecond, units.PerSecond: result.PacketsPerSecond,
}

// parse returns a limit of 0 if there is no --capacity.
func (f *forecastFlags) parse() (days int, limit units.Quantity, err error) {
	ahead, err := units.ParseDuration(f.ahead)
	if err != nil || ahead < 24*time.Hour {
		return 0, limit, diag.Usagef("--ahead is a day or more, such as 90d, not %q", f.ahead)
	}
	if f.capacity != "" {
		limit, err = units.Parse(f.capacity)
		if _, isLoad := loadUnits[limit.Dimension]; err != nil || !isLoad || limit.Value <= 0 {
			return 0, limit, diag.Usagef(
				"--capacity is a rate above 0, such as 10Gbit/s or 20000pps, or a plain number, not %q", f.capacity)
		}
	}
	return int(math.Round(ahead.Hours() / 24)), limit, nil
}

func (f *forecastFlags) series(cmd *cobra.Command, path string, days int, limit units.Quantity) error {
	f.table.Stdin = cmd.InOrStdin()
	loads, err := ingest.ReadLoads(cmd.Context(), path, f.table)
	if err != nil {
		return err
	}
	const mostPerSecond = 2 // no monitoring system polls faster
	if seconds := span(loads.Times).Seconds(); seconds > 0 && float64(len(loads.Times)) > mostPerSecond*seconds {
		return diag.Usagef("%s has many rows to a second, like a trace of packets; "+
			"burstfit run takes traces, and its history can then be forecast", path)
	}
	unit, err := f.loadUnit(loads, limit)
	if err != nil {
		return err
	}
	if limit.Dimension == units.Plain {
		limit.Value *= unit.Value
	}
	readings := make([]capacity.Reading, len(loads.Values))
	for i, load := range loads.Values {
		readings[i] = capacity.Reading{Time: loads.Times[i], Load: load * unit.Value}
	}
	forecast, err := capacity.ForecastLoad(readings, capacity.ForecastOptions{Capacity: limit.Value, Days: days})
	if err != nil {
		return err
	}
	printAssumed(cmd, loads.Assumed)
	forecast.Warnings = slices.Insert(forecast.Warnings, 0, loads.Warnings...)
	return printResult(cmd, result.Forecast{Unit: loadUnits[unit.Dimension], Forecast: *forecast}, unsaid(forecast.Warnings),
		report.ForecastText, withAssumed(report.JSON[result.Forecast], loads.Assumed))
}

// loadUnit returns what a load of 1 is. It adds a warning to the loads if that is a guess.
func (f *forecastFlags) loadUnit(loads *ingest.Loads, limit units.Quantity) (units.Quantity, error) {
	name := cmp.Or(f.unit, loads.Unit)
	if name == "" && limit.Dimension != units.Plain {
		name = string(loadUnits[limit.Dimension])
		loads.Warnings = append(loads.Warnings, diag.Warnf(diag.UnitAssumed,
			"the file gives no unit, so its loads are taken as %s; if they are not, pass --unit, as in --unit Mbit/s", name))
	}
	unit, err := units.Parse("1 " + name)
	if _, isLoad := loadUnits[unit.Dimension]; err != nil || !isLoad {
		return unit, diag.Usagef("--unit is that of a rate, such as bit/s, Mbit/s, B/s or pps, not %q", name)
	}
	if limit.Dimension != units.Plain && limit.Dimension != unit.Dimension {
		return unit, diag.Usagef("the loads are in %s, which --capacity %s does not compare with; give it in that unit",
			name, f.capacity)
	}
	return unit, nil
}

func (f *forecastFlags) site(cmd *cobra.Command, name string, days int) error {
	if f.unit != "" || f.table.Column != "" || f.table.Decimal != "" {
		return diag.Usagef("%s is no file of dates and loads, so --column, --unit and --decimal do not apply", name)
	}
	opts, err := batchOptions(cmd)
	if err != nil {
		return err
	}
	ask := pipelines.ForecastOptions{Days: days}
	if f.capacity != "" {
		if ask.Capacity, err = queue.ParseRate(f.capacity); err != nil {
			return diag.Usagef("--capacity: %w", err)
		}
	}
	links, err := pipelines.Forecasts(cmd.Context(), []string{name}, opts, ask)
	if err != nil {
		return err
	}
	if len(links) == 0 {
		return fmt.Errorf("%s has no result with a link on those dates", name)
	}
	for _, l := range links {
		printWarnings(cmd, unsaid(l.NamedWarnings()))
	}
	return printResult(cmd, links, nil, report.LinkForecastsText, report.LinkForecastsJSON)
}
