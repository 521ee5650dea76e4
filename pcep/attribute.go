package pcep

import "net/netip"

// EndPoints is a path's source and destination, of one family (RFC 5440 section 7.6). A Source left unset is written
// as zeros, which leaves it to the PCC (RFC 8281 section 5.3).
type EndPoints struct {
	Source, Destination netip.Addr
}

// LSPA holds an LSP's affinities and priorities (RFC 5440 section 7.11).
type LSPA struct {
	ExcludeAny, IncludeAny, IncludeAll uint32
	SetupPriority, HoldingPriority     uint8
	LocalProtection                    bool  // L
	EnforceProtection                  bool  // E (RFC 9488)
	Required                           bool  // P
	TLVs                               []TLV // none is interpreted
}

// Bandwidth is a BANDWIDTH object (RFC 5440 section 7.7). A peer can send any float, NaN included.
type Bandwidth struct {
	BytesPerSecond float32
	Required       bool // P
}

// Metric is a METRIC object (RFC 5440 section 7.8). A peer can send any float, NaN included.
type Metric struct {
	Type     MetricType
	Bound    bool // B
	Computed bool // C
	Required bool // P
	Value    float32
}

// MetricType is the T field of a metric.
type MetricType uint8

// The common metric types.
const (
	MetricIGP      MetricType = 1
	MetricTE       MetricType = 2
	MetricHops     MetricType = 3
	MetricSIDDepth MetricType = 11
	MetricDelay    MetricType = 12
)

var metricNames = map[MetricType]string{
	MetricIGP: "IGP", MetricTE: "TE", MetricHops: "hop count", 4: "aggregate bandwidth consumption",
	5: "load of the most loaded link", 6: "cumulative IGP cost", 7: "cumulative TE cost", 8: "P2MP IGP", 9: "P2MP TE",
	10: "P2MP hop count", MetricSIDDepth: "SID depth", MetricDelay: "path delay", 13: "path delay variation",
	14: "path loss", 15: "P2MP path delay", 16: "P2MP path delay variation", 17: "P2MP path loss",
	18: "number of adaptations", 19: "number of layers", 20: "domain count", 21: "border node count",
	22: "path min delay", 23: "P2MP path min delay", 24: "path bandwidth", 25: "P2MP path bandwidth",
}

func (t MetricType) String() string { return nameOf(metricNames, t, "metric type") }

// VendorInfo is a VENDOR-INFORMATION object (RFC 7470).
type VendorInfo struct {
	Enterprise uint32
	Required   bool   // P
	Data       []byte // a multiple of four bytes
}
