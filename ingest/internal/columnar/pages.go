package columnar

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
	"github.com/apache/thrift/lib/go/thrift"
)

// Numbers from parquet.thrift that the library does not export.
const (
	lz4Raw          = compress.Compression(7)
	byteStreamSplit = parquet.Encoding(9)

	// The fields of PageHeader.
	pageSize, pageCompressedSize         = 2, 3
	dataPage, dictionaryPage, dataPageV2 = 5, 7, 8
	pageValues, pageEncoding             = 1, 2 // of a data or dictionary page
	definitionEncoding                   = 3
	// The fields of DataPageHeaderV2.
	v2Nulls, v2Rows, v2Encoding                          = 2, 3, 4
	v2DefinitionBytes, v2RepetitionBytes, v2IsCompressed = 5, 6, 7
)

// pages reads the pages of a column chunk for the library's decoders. The library's
// own reader lacks LZ4 and BYTE_STREAM_SPLIT, and takes no codec from outside.
type pages struct {
	file.PageReader // its other methods are not called

	column *schema.Column
	codec  compress.Compression
	stream *bufio.Reader
	size   int64 // of the file, which no page can pass
	left   int64 // values
	page   file.Page
	err    error
}

func newPages(r *io.SectionReader, chunk *metadata.ColumnChunkMetaData, column *schema.Column) *pages {
	start := chunk.DataPageOffset()
	if first := chunk.DictionaryPageOffset(); first > 0 && first < start {
		start = first
	}
	p := &pages{column: column, codec: chunk.Compression(), size: r.Size(), left: chunk.NumValues()}
	p.stream = bufio.NewReader(io.NewSectionReader(r, start, r.Size()-start))
	if chunk.CryptoMetadata() != nil {
		p.err = errors.New("it is encrypted")
	}
	return p
}

func (p *pages) Page() file.Page { return p.page }
func (p *pages) Err() error      { return p.err }

func (p *pages) Next() bool {
	for p.page = nil; p.page == nil && p.left > 0 && p.err == nil; {
		p.page, p.err = p.read()
	}
	return p.page != nil
}

// read returns nil for a page without values, such as an index.
func (p *pages) read() (file.Page, error) {
	header, err := readStruct(thrift.NewTCompactProtocolConf(thrift.NewStreamTransportR(p.stream), nil), 1)
	if err != nil {
		return nil, fmt.Errorf("a page's header: %w", err)
	}
	size, storedSize := header.ints[pageSize], header.ints[pageCompressedSize]
	if min(size, storedSize) < 0 || int64(storedSize) > p.size {
		return nil, errors.New("a page's length is wrong")
	}
	stored := make([]byte, checked(int(storedSize)))
	if _, err := io.ReadFull(p.stream, stored); err != nil {
		return nil, err
	}
	if h, ok := header.structs[dataPageV2]; ok {
		return p.version2(h.ints, stored, size)
	}
	data, err := p.decompress(stored, 0, size)
	if err != nil {
		return nil, err
	}
	if h, ok := header.structs[dictionaryPage]; ok {
		if int(h.ints[pageValues]) > len(data) {
			return nil, errors.New("a dictionary lists more than it holds")
		}
		return file.NewDictionaryPage(memory.NewBufferBytes(data), h.ints[pageValues],
			parquet.Encoding(h.ints[pageEncoding])), nil
	}
	return p.version1(header.structs[dataPage].ints, data)
}

func (p *pages) version1(h map[int16]int32, data []byte) (file.Page, error) {
	if h[pageValues] <= 0 {
		return nil, nil
	}
	var levels []byte
	values := data
	if p.column.MaxDefinitionLevel() > 0 {
		if parquet.Encoding(h[definitionEncoding]) != parquet.Encodings.RLE {
			return nil, errors.New("its missing values are marked in a way that is obsolete")
		}
		end := 4 + int(binary.LittleEndian.Uint32(data))
		levels, values = data[4:end], data[end:]
	}
	encoding, err := p.prepare(h[pageValues], levels, parquet.Encoding(h[pageEncoding]), values)
	if err != nil {
		return nil, err
	}
	return file.NewDataPageV1(memory.NewBufferBytes(data), h[pageValues], encoding,
		parquet.Encodings.RLE, parquet.Encodings.RLE, int32(len(data))), nil
}

// version2 reads a page whose levels are not compressed with its values.
func (p *pages) version2(h map[int16]int32, data []byte, size int32) (_ file.Page, err error) {
	if h[pageValues] <= 0 {
		return nil, nil
	}
	levels := h[v2DefinitionBytes] + h[v2RepetitionBytes]
	if compressed, stated := h[v2IsCompressed]; !stated || compressed == 1 {
		if data, err = p.decompress(data, levels, size); err != nil {
			return nil, err
		}
	}
	encoding, err := p.prepare(h[pageValues], data[h[v2RepetitionBytes]:levels], parquet.Encoding(h[v2Encoding]), data[levels:])
	if err != nil {
		return nil, err
	}
	return file.NewDataPageV2(memory.NewBufferBytes(data), h[pageValues], h[v2Nulls], h[v2Rows], encoding,
		h[v2DefinitionBytes], h[v2RepetitionBytes], size, false), nil
}

// prepare counts a data page's rows, and returns the encoding in which it leaves the values.
func (p *pages) prepare(rows int32, levels []byte, encoding parquet.Encoding, values []byte) (parquet.Encoding, error) {
	p.left -= int64(rows)
	if encoding == byteStreamSplit {
		p.joinStreams(values)
		encoding = parquet.Encodings.Plain
	}
	return encoding, checkCount(rows, p.column.MaxDefinitionLevel(), levels, encoding, values)
}

// decompress returns a page of the given size, whose first bytes are stored plain.
func (p *pages) decompress(stored []byte, plain, size int32) ([]byte, error) {
	if p.codec == compress.Codecs.Uncompressed {
		return stored, nil
	}
	data := make([]byte, checked(int(size)))
	copy(data, stored[:plain])
	out, in := data[plain:], stored[plain:]
	switch {
	case len(out) == 0:
		return data, nil
	case p.codec == lz4Raw:
		return data, decodeLZ4Block(out, in)
	case p.codec == compress.Codecs.Lz4:
		return data, decodeLegacyLZ4(out, in)
	}
	codec, err := compress.GetCodec(p.codec)
	if err != nil {
		return nil, fmt.Errorf("it is compressed with %s, and not with Snappy, zstd, gzip, Brotli or LZ4", p.codec)
	}
	decoded := codec.Decode(out, in)
	if len(decoded) != len(out) {
		return nil, errors.New("a page is not as long as its header says")
	}
	copy(out, decoded)
	return data, nil
}

// joinStreams puts the bytes of each value together again.
func (p *pages) joinStreams(values []byte) {
	width := p.column.PhysicalType().ByteSize()
	if p.column.PhysicalType() == parquet.Types.FixedLenByteArray {
		width = p.column.TypeLength()
	}
	streams, n := bytes.Clone(values), len(values)/width
	for k := range width {
		for i, b := range streams[k*n : (k+1)*n] {
			values[i*width+k] = b
		}
	}
}

// thriftStruct holds a struct's integers and booleans, and its structs, by field.
type thriftStruct struct {
	ints    map[int16]int32
	structs map[int16]thriftStruct
}

// readStruct skips the structs that lie deeper than depth.
func readStruct(in thrift.TProtocol, depth int) (thriftStruct, error) {
	ctx := context.Background() // the protocol only passes it on
	s := thriftStruct{map[int16]int32{}, map[int16]thriftStruct{}}
	_, err := in.ReadStructBegin(ctx)
	for err == nil {
		_, kind, field, fieldErr := in.ReadFieldBegin(ctx)
		switch {
		case fieldErr != nil:
			return s, fieldErr
		case kind == thrift.STOP:
			return s, in.ReadStructEnd(ctx)
		case kind == thrift.I32:
			s.ints[field], err = in.ReadI32(ctx)
		case kind == thrift.BOOL:
			var set bool
			set, err = in.ReadBool(ctx)
			s.ints[field] = map[bool]int32{true: 1}[set]
		case kind == thrift.STRUCT && depth > 0:
			s.structs[field], err = readStruct(in, depth-1)
		default:
			err = in.Skip(ctx, kind)
		}
	}
	return s, err
}
