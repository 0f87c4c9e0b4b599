package report

import (
	"bufio"
	"io"
	"strconv"

	"github.com/burstfit/burstfit/model"
)

// MatricesCSV writes D0 above D1. Each row begins with the matrix and the state.
func MatricesCSV(w io.Writer, p model.MAP) error {
	text := []byte("matrix,state")
	for j := range p.D0 {
		text = strconv.AppendInt(append(text, ",to_"...), int64(j+1), 10)
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(append(text, '\n')) // Flush returns the first error
	writeRows(out, p.D0, ",", func(i int) string { return "d0," + strconv.Itoa(i+1) + "," })
	writeRows(out, p.D1, ",", func(i int) string { return "d1," + strconv.Itoa(i+1) + "," })
	return out.Flush()
}

// MatrixCSV writes the numbers of one matrix and nothing else.
func MatrixCSV(w io.Writer, rows [][]float64) error {
	out := bufio.NewWriter(w)
	writeRows(out, rows, ",", func(int) string { return "" })
	return out.Flush()
}

// Series writes one number to a line, with all its digits.
func Series(w io.Writer, values []float64) error {
	out := bufio.NewWriter(w)
	for _, v := range values {
		_, _ = out.Write(append(strconv.AppendFloat(out.AvailableBuffer(), v, 'g', -1, 64), '\n')) // Flush reports it
	}
	return out.Flush()
}

// MatricesScript writes a MATLAB or Octave script that sets D0 and D1 and, if
// there are sizes, size_bytes and size_probabilities.
func MatricesScript(w io.Writer, p model.MAP, sizes *model.Sizes) error {
	out := bufio.NewWriter(w)
	assign := func(comment, name string, rows [][]float64) {
		_, _ = out.WriteString("% " + comment + "\n" + name + " = [\n") // Flush returns the first error
		writeRows(out, rows, ", ", func(int) string { return "  " })
		_, _ = out.WriteString("];\n")
	}
	assign("A Markovian arrival process. Rates per second of transitions without an arrival:", "D0", p.D0)
	assign("Rates per second of transitions with an arrival:", "D1", p.D1)
	if sizes != nil {
		assign("Packet sizes:", "size_bytes", [][]float64{sizes.Bytes})
		assign("Their probabilities, in one row for all states or a row for each:",
			"size_probabilities", sizes.Probabilities)
	}
	return out.Flush()
}

// writeRows gives each number the fewest digits that read back as the same float64.
func writeRows(out *bufio.Writer, rows [][]float64, separator string, prefix func(row int) string) {
	var line []byte
	for i, row := range rows {
		line = append(line[:0], prefix(i)...)
		for j, x := range row {
			if j > 0 {
				line = append(line, separator...)
			}
			line = strconv.AppendFloat(line, x, 'g', -1, 64)
		}
		_, _ = out.Write(append(line, '\n')) // Flush returns the first error
	}
}
