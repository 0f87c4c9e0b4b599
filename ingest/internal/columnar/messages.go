package columnar

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/burstfit/burstfit/ingest/internal/source"
)

const arrowMagic = "ARROW1\x00\x00"

// messages frames Arrow IPC messages. Unlike the library's reader, it allocates
// only for bytes that have arrived.
type messages struct {
	stream *source.Stream
	cut    bool
	// An Arrow file must go on after its last message; a stream need not.
	inFile bool
}

func (m *messages) Retain()  {}
func (m *messages) Release() {}

func (m *messages) take(n int64) ([]byte, error) {
	if n < 0 || n > maxBuffer {
		return nil, errTooLarge
	}
	data := m.stream.Peek(int(n))
	if m.cut = int64(len(data)) < n; m.cut {
		return nil, io.EOF
	}
	m.stream.Skip(n)
	return bytes.Clone(data[:n]), nil
}

func (m *messages) Message() (*ipc.Message, error) {
	if len(m.stream.Peek(1)) == 0 && !m.inFile {
		return nil, io.EOF
	}
	prefix, err := m.take(8)
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint32(prefix[4:])
	if marked := binary.LittleEndian.Uint32(prefix) == 1<<32-1; !marked && !m.inFile {
		return nil, errors.New("a message lacks its start mark")
	} else if marked && length == 0 || !marked && m.atFooter() {
		return nil, io.EOF
	}
	data, err := m.take(int64(length))
	if err != nil {
		return nil, err
	}
	meta := memory.NewBufferBytes(data)
	head := ipc.NewMessage(meta, memory.NewBufferBytes(nil))
	if head.Type() == ipc.MessageSchema && !plausibleSchema(data) {
		return nil, errors.New("the schema lists more than it holds")
	}
	body, err := m.take(head.BodyLen())
	if err != nil {
		return nil, err
	}
	return ipc.NewMessage(meta, memory.NewBufferBytes(body)), nil
}

// atFooter allows for the writers that put no end mark before a file's footer.
func (m *messages) atFooter() bool {
	const longestFooter = 16 << 20
	return bytes.HasSuffix(m.stream.Peek(longestFooter), []byte(arrowMagic[:6]))
}

// plausibleSchema checks the lengths that the library would allocate unseen. The
// slots are those of Message.fbs and Schema.fbs.
func plausibleSchema(meta []byte) bool {
	const header, schemaFields, schemaMetadata, fieldChildren, fieldMetadata = 8, 6, 8, 14, 16
	budget := len(meta) / 4
	var walk func(t flatbuffers.Table, fields, metadata flatbuffers.VOffsetT, depth int) bool
	walk = func(t flatbuffers.Table, fields, metadata flatbuffers.VOffsetT, depth int) bool {
		if slot := t.Offset(metadata); slot != 0 {
			budget -= t.VectorLen(flatbuffers.UOffsetT(slot))
		}
		slot := flatbuffers.UOffsetT(t.Offset(fields))
		for i := 0; slot != 0 && i < t.VectorLen(slot); i++ {
			child := flatbuffers.Table{Bytes: meta, Pos: t.Indirect(t.Vector(slot) + flatbuffers.UOffsetT(4*i))}
			if budget--; depth > 64 || budget < 0 || !walk(child, fieldChildren, fieldMetadata, depth+1) {
				return false
			}
		}
		return budget >= 0
	}
	message := flatbuffers.Table{Bytes: meta, Pos: flatbuffers.GetUOffsetT(meta)}
	var schema flatbuffers.Table
	message.Union(&schema, flatbuffers.UOffsetT(message.Offset(header)))
	return walk(schema, schemaFields, schemaMetadata, 0)
}
