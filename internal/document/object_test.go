package document

import "testing"

func TestAnObjectKeepsItsOrder(t *testing.T) {
	o := Object{{Key: "b"}, {Value: Object{}}, {Value: struct{ Z, Y int }{1, 2}}}
	o.Set(Member{"a", nil})
	o.Set(Member{"b", "<"})
	const want = `{"b":"<","Z":1,"Y":2,"a":null}`
	if got, err := o.MarshalJSON(); err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
