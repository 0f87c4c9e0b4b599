package multiscale

import (
	"fmt"
	"math"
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
func (t *target) dump(ex []float64){ if os.Getenv("DBG")!="2" {return}
 i:=0
 for _,s:=range t.surfaces { for _,l:=range t.loads { fmt.Printf("%s %-7.3g",s.unit[:1],l); for range s.buffers { fmt.Printf(" %6.0f %+.2f|",math.Exp(t.observed[i])*t.arrivals-noise, ex[i]-t.observed[i]); i++}; fmt.Println()}}
 for _,w:=range t.windows { fmt.Printf("%.0f:%.3g %+.2f| ",w,math.Exp(t.observed[i]),ex[i]-t.observed[i]); i++}; fmt.Println()
}
