package export

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
)

const (
	ipStart  = packet.EthernetLen
	udpStart = ipStart + packet.IPv4HeaderLen
	frameLen = udpStart + packet.UDPHeaderLen
)

// madeUpFrame is UDP to the discard port, between addresses for documentation.
var madeUpFrame = [frameLen]byte{
	2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0,
	0x45, 0, 0, 0, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2,
	0, 9, 0, 9,
}

func writePcap(ctx context.Context, w io.Writer, t *Trace) error {
	if first, last := t.Arrivals.Ends(); first < 0 || last/1e9 > math.MaxUint32 {
		return fmt.Errorf("pcap holds times from 1970 to 2106 only, and the trace runs from %s to %s; write .parquet or .csv",
			tally.Time(first), tally.Time(last))
	}
	const version, snapLength = 4<<16 | 2, 65535
	header := appendWords(nil, capture.MagicNano, version, 0, 0, snapLength, uint32(packet.Ethernet))
	var number uint32
	return writeChunks(ctx, w, t.Arrivals, header, func(data []byte, c store.Chunk) ([]byte, error) {
		for i, at := range c.Times {
			size := uint32(packet.EthernetMTU)
			if t.HasSizes {
				size = c.Sizes[i]
			}
			if size > capture.MaxRecord {
				return nil, fmt.Errorf("an arrival of %d bytes is too large for pcap; write .parquet or .csv", size)
			}
			number++
			frame, captured := makeFrame(size, number), min(size, frameLen)
			data = append(appendWords(data, uint32(at/1e9), uint32(at%1e9), captured, size), frame[:captured]...)
		}
		return data, nil
	})
}

func appendWords(data []byte, words ...uint32) []byte {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint32(data, word)
	}
	return data
}

// makeFrame numbers the frame, so that it is no duplicate of its neighbours.
func makeFrame(size, number uint32) [frameLen]byte {
	frame, order := madeUpFrame, binary.BigEndian
	length := min(max(size, frameLen)-ipStart, math.MaxUint16)
	order.PutUint16(frame[ipStart+2:], uint16(length))
	order.PutUint16(frame[ipStart+4:], uint16(number))
	order.PutUint16(frame[udpStart+4:], uint16(length-(udpStart-ipStart)))
	var sum uint32
	for i := ipStart; i < udpStart; i += 2 {
		sum += uint32(order.Uint16(frame[i:]))
	}
	sum = sum&0xffff + sum>>16
	order.PutUint16(frame[ipStart+10:], ^uint16(sum+sum>>16))
	return frame
}
