package filekind

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOf(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		name, content string
		want          Kind
	}{
		{"gaps.txt", "# seconds\n0.1\n0.2\n", Data},
		{"model", "# by hand\nschema: 1\nkind: poisson\n", BareModel},
		{"history.parquet", "PAR1", History},
		{"model.JSON", `{"schema": 1, "warnings": [], "parameters": {}, "fit": {"inputs": []}}`, Model},
		{"net.yaml", "sources: [{model: {parameters: {}}}]\nnodes: []\n", Network},
		{"summary.json", `{"warnings": [], "origin": {"inputs": []}, "free_parameters": 2}`, Result},
		{"site.toml", `inputs = ["a.pcap"]`, Site},
		{"defaults.yml", "window: whole\n", Document},
	} {
		path := filepath.Join(dir, c.name)
		if err := os.WriteFile(path, []byte(c.content), 0o666); err != nil {
			t.Fatal(err)
		}
		if got := Of(path); got != c.want {
			t.Errorf("%s is of kind %d, want %d", c.name, got, c.want)
		}
	}
	for path, want := range map[string]Kind{
		"-": Stream, dir: Folder, filepath.Join(dir, "*.pcap"): Missing, filepath.Join(dir, "none.yaml"): Document,
	} {
		if got := Of(path); got != want {
			t.Errorf("%s is of kind %d, want %d", path, got, want)
		}
	}
}
