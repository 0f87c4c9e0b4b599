package columnar

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/apache/arrow/go/v15/parquet"
)

var errShortPage = errors.New("a page does not hold the number of values that its header says")

// checkCount makes sure that a page has its rows, since the library's decoders wait for
// ever for those that are missing. The levels are empty if all rows have a value.
func checkCount(rows int32, deepest int16, levels []byte, encoding parquet.Encoding, values []byte) error {
	enough := true
	switch encoding {
	case parquet.Encodings.PlainDict, parquet.Encodings.RLEDict:
		enough = deepest > 0 || len(values) > 0 && countRuns(values[1:], int(values[0])) >= int64(rows)
	case parquet.Encodings.DeltaBinaryPacked, parquet.Encodings.DeltaLengthByteArray, parquet.Encodings.DeltaByteArray:
		var count uint64 // it follows the size of a block and its number of parts
		for range 3 {
			var n int
			count, n = binary.Uvarint(values)
			values = values[max(n, 0):]
		}
		enough = count == uint64(rows) || deepest > 0 && count < uint64(rows)
	}
	if !enough || deepest > 0 && countRuns(levels, bits.Len16(uint16(deepest))) < int64(rows) {
		return errShortPage
	}
	return nil
}

// countRuns returns the number of values, of so many bits, in Parquet's mixture of
// repeated and bit-packed runs.
func countRuns(data []byte, width int) (count int64) {
	for {
		header, n := binary.Uvarint(data)
		if valid := n > 0 && header >= 2 && header < 1<<31; !valid || width > 32 {
			return count
		}
		data = data[n:]
		length, size := int64(header/2), int64(width+7)/8
		if header%2 == 1 { // groups of eight
			length, size = 8*length, int64(width)*length
		}
		if size > int64(len(data)) {
			return count + int64(header%2)*int64(8*len(data)/width) // some writers do not pad the last group
		}
		count, data = count+length, data[size:]
	}
}
