package source

import "bytes"

const (
	viaEditcap = "convert it with: editcap -F pcapng FILE converted.pcapng"
	unpack     = "unpack it first, or pipe its content in and read -"
)

var foreign = []struct {
	offset              int
	magic, name, remedy string
}{
	{0, "snoop\x00\x00\x00", "a Solaris snoop capture", viaEditcap},
	{0, "btsnoop\x00", "a btsnoop capture", viaEditcap},
	{0, "GMBU", "a Microsoft Network Monitor capture", viaEditcap},
	{0, "RTSS", "a Microsoft Network Monitor capture", viaEditcap},
	{0, "XCP\x00", "a NetXRay or Sniffer capture", viaEditcap},
	{0, "TRSNIFF data", "a Sniffer capture", viaEditcap},
	{0, "iptrace ", "an AIX iptrace capture", viaEditcap},
	{0, "ObserverPktBuffer", "an Observer capture", viaEditcap},
	{0, "\x7fver", "an OmniPeek capture", viaEditcap},
	{0, "\x05VNF", "a Visual Networks capture", viaEditcap},
	{0, "\x54\x52\x00\x64\x00", "an HP-UX nettl capture", viaEditcap},
	{0, "\x0c\xa5\x01\x00", "an nfdump file of flows", "flows hold no packet times, so capture packets instead"},
	{0, "PK\x03\x04", "a zip archive or a spreadsheet", "unpack the archive, or save the sheet as CSV"},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"},
	{0, "\x04\x22\x4d\x18", "compressed with lz4", "pipe it through lz4 -dc and read -"},
	{0, "\x89LZO", "compressed with lzop", "pipe it through lzop -dc and read -"},
	{0, "\x1f\x9d", "compressed with compress", "pipe it through gzip -dc and read -"},
	{0, "7z\xbc\xaf", "a 7-Zip archive", unpack},
	{257, "ustar", "a tar archive", unpack},
	{0, "\x93NUMPY", "a NumPy array", "save it with numpy.savetxt"},
	{0, "FEA1", "a Feather file of version 1", "write it again as version 2, or as Parquet"},
	{0, "MATLAB ", "a MATLAB file", "save it with writematrix"},
	{0, "\x89HDF", "an HDF5 file", "save the columns as CSV or Parquet"},
	{0, "version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"},
}

// Foreign names a known format that is not read, and says how to convert it. For
// any other head it returns "".
func Foreign(head []byte) (name, remedy string) {
	for _, f := range foreign {
		if bytes.HasPrefix(head[min(f.offset, len(head)):], []byte(f.magic)) {
			return f.name, f.remedy
		}
	}
	return "", ""
}

// IsForeignCapture reports whether a head is that of a capture in a format that is not read.
func IsForeignCapture(head []byte) bool {
	_, remedy := Foreign(head)
	return remedy == viaEditcap
}
