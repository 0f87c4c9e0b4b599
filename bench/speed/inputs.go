package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"github.com/mikelolasagasti/xz"

	"github.com/burstfit/burstfit/internal/atomicfile"
)

// dataCentre is the real capture, of 989,507 packets, in the folder of public traces.
const dataCentre = "modern/univ1-pt8.pcap.xz"

// trafficModel gives the gaps that are read as text.
const trafficModel = "pipelines/sites/demo/source.yaml"

// capture is a pcap in memory.
type capture struct {
	header  *pcapgo.Reader
	packets []packet
}

type packet struct {
	gopacket.CaptureInfo
	data []byte
	// addresses is the part of data with both IPv4 addresses, or nil.
	addresses []byte
}

func readCapture(traces string) (*capture, error) {
	path := filepath.Join(traces, dataCentre)
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w; set BURSTFIT_TRACES to the folder of public traces, as docs/reference/accuracy.md describes", err)
	}
	defer file.Close() //nolint:errcheck // only read
	unpacked, err := xz.NewReader(file, 0)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c := new(capture)
	if c.header, err = pcapgo.NewReader(unpacked); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for {
		data, info, err := c.header.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return c, nil
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		p := packet{CaptureInfo: info, data: data}
		decoded := gopacket.NewPacket(data, c.header.LinkType(), gopacket.DecodeOptions{Lazy: true, NoCopy: true})
		if ip, ok := decoded.NetworkLayer().(*layers.IPv4); ok && len(ip.Contents) >= 20 {
			p.addresses = ip.Contents[12:20]
		}
		c.packets = append(c.packets, p)
	}
}

// repeat writes up to 256 copies of the capture, each a mean gap after the last. Each has
// addresses of its own, or its connections would pass for retransmissions.
func (c *capture) repeat(path string, copies int) error {
	span := c.packets[len(c.packets)-1].Timestamp.Sub(c.packets[0].Timestamp)
	period := (span + span/time.Duration(len(c.packets)-1)).Round(time.Microsecond)
	return atomicfile.Write(path, func(file io.Writer) error {
		w := pcapgo.NewWriter(file)
		if err := w.WriteFileHeader(c.header.Snaplen(), c.header.LinkType()); err != nil {
			return err
		}
		for k := range copies {
			for _, p := range c.packets {
				p.Timestamp = p.Timestamp.Add(time.Duration(k) * period)
				p.flipAddresses(byte(k))
				err := w.WritePacket(p.CaptureInfo, p.data)
				if p.flipAddresses(byte(k)); err != nil {
					return fmt.Errorf("%s: %w", path, err)
				}
			}
		}
		return nil
	})
}

// flipAddresses flips some bits in the second byte of each.
func (p packet) flipAddresses(bits byte) {
	for at := 1; at < len(p.addresses); at += 4 {
		p.addresses[at] ^= bits
	}
}
