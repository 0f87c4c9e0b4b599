package multiscale

import (
	"fmt"
	"os"
	"strconv"
)

func envf(n string, d float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv(n), 64); err == nil {
		return v
	}
	return d
}
func debugf(f string, a ...any) {
	if os.Getenv("DBG") != "" {
		fmt.Printf(f, a...)
	}
}
