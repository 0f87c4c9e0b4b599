package filter

// service is a port's name. It stands for one protocol only, if it has one.
type service struct {
	port     uint32
	protocol string
}

// services are built in, so that a filter means the same on every machine. Their
// protocols are those that tcpdump finds on Debian.
var services = map[string]service{
	"ftp-data": {20, "tcp"}, "ftp": {21, "tcp"}, "ssh": {22, "tcp"}, "telnet": {23, "tcp"}, "smtp": {25, "tcp"},
	"whois": {43, "tcp"}, "http": {80, "tcp"}, "www": {80, "tcp"}, "pop3": {110, "tcp"}, "nntp": {119, "tcp"},
	"epmap": {135, "tcp"}, "netbios-ssn": {139, "tcp"}, "imap": {143, "tcp"}, "imap2": {143, "tcp"},
	"bgp": {179, "tcp"}, "microsoft-ds": {445, "tcp"}, "submissions": {465, "tcp"}, "smtps": {465, "tcp"},
	"submission": {587, "tcp"}, "ipp": {631, "tcp"}, "rsync": {873, "tcp"}, "ftps-data": {989, "tcp"},
	"ftps": {990, "tcp"}, "imaps": {993, "tcp"}, "pop3s": {995, "tcp"}, "socks": {1080, "tcp"},
	"ms-sql-s": {1433, "tcp"}, "iscsi-target": {3260, "tcp"}, "mysql": {3306, "tcp"}, "ms-wbt-server": {3389, "tcp"},
	"xmpp-client": {5222, "tcp"}, "xmpp-server": {5269, "tcp"}, "postgresql": {5432, "tcp"}, "postgres": {5432, "tcp"},
	"x11": {6000, "tcp"}, "redis": {6379, "tcp"}, "http-alt": {8080, "tcp"}, "git": {9418, "tcp"},

	"bootps": {67, "udp"}, "bootpc": {68, "udp"}, "tftp": {69, "udp"}, "ntp": {123, "udp"}, "netbios-ns": {137, "udp"},
	"netbios-dgm": {138, "udp"}, "ptp-event": {319, "udp"}, "ptp-general": {320, "udp"}, "isakmp": {500, "udp"},
	"syslog": {514, "udp"}, "dhcpv6-client": {546, "udp"}, "dhcpv6-server": {547, "udp"}, "l2tp": {1701, "udp"},
	"ipsec-nat-t": {4500, "udp"}, "mdns": {5353, "udp"},

	"echo": {7, ""}, "discard": {9, ""}, "tacacs": {49, ""}, "domain": {53, ""}, "kerberos": {88, ""},
	"sunrpc": {111, ""}, "snmp": {161, ""}, "snmp-trap": {162, ""}, "snmptrap": {162, ""}, "ldap": {389, ""},
	"https": {443, ""}, "rtsp": {554, ""}, "ldaps": {636, ""}, "ldp": {646, ""}, "domain-s": {853, ""},
	"openvpn": {1194, ""}, "radius": {1812, ""}, "radius-acct": {1813, ""}, "nfs": {2049, ""}, "sip": {5060, ""},
	"sip-tls": {5061, ""},
}
