package job

import (
	"testing"

	"github.com/burstfit/burstfit/pipelines/internal/site"
)

func TestAddressesAreConcealedAndFiguresAreNot(t *testing.T) {
	const filter = "host 192.0.2.1 or net 10.1/16 or ip6 host 2001:db8::ffff:1.2.3.4 or ether src 2:0:0:0:0:A or portrange 80-90"
	r := runner{config: &site.Config{Classes: []site.Class{{Filter: filter}}}}
	for got, want := range map[string]string{
		r.conceal(filter):                                         "host ADDRESS or net ADDRESS/16 or ip6 host ADDRESS or ether src ADDRESS or portrange 80-90",
		r.conceal("10.12 s of 192.0.2.1"):                         "10.12 s of ADDRESS",
		concealAny(`"192.0.2.9", "fe80::1", "02:00:00:00:00:0a"`): `"ADDRESS", "ADDRESS", "ADDRESS"`,
		concealAny("a.cap: 1.5 s at 09:00:00"):                    "a.cap: 1.5 s at 09:00:00",
	} {
		if got != want {
			t.Errorf("%s, want %s", got, want)
		}
	}
}
