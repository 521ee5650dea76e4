package pcep

import (
	"math"
	"net/netip"
)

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

const (
	lspaLocalProtection   = 1 << 0
	lspaEnforceProtection = 1 << 1

	metricBound    = 1 << 0
	metricComputed = 1 << 1

	bandwidthRequested = 1
	bandwidthActual    = 2
)

func (d *decoder) endPoints(o Object) *EndPoints {
	if !o.Required && d.in == TypePCReq { // RFC 5440 section 7.6
		d.fail(refuse(CodePFlagNotSet, "the END-POINTS object has the P flag clear"))
	}
	n := addrLen(o.Type)
	if !d.sized(o.Body, 2*n, "END-POINTS object") {
		return nil
	}
	return &EndPoints{Source: addr(o.Body[:n]), Destination: addr(o.Body[n:])}
}

func (e *encoder) endPoints(p *EndPoints) {
	if p == nil {
		return
	}
	typ, n := family(p.Destination)
	at := e.beginObject(classEndPoints, typ, e.in == TypePCReq)
	e.addrOrZeros(p.Source, n, "source")
	e.addr(p.Destination, n, "destination")
	e.endObject(at)
}

func (d *decoder) lspa(o Object) *LSPA {
	v := o.Body
	if !d.holds(v, 16, "LSPA object") {
		return nil
	}
	a := &LSPA{
		ExcludeAny: be.Uint32(v), IncludeAny: be.Uint32(v[4:]), IncludeAll: be.Uint32(v[8:]),
		SetupPriority: v[12], HoldingPriority: v[13], Required: o.Required,
		LocalProtection: v[14]&lspaLocalProtection != 0, EnforceProtection: v[14]&lspaEnforceProtection != 0,
	}
	for typ, v := range d.tlvs(v[16:]) {
		d.keep(&a.TLVs, typ, v)
	}
	return a
}

func (e *encoder) lspa(a *LSPA) {
	if a == nil {
		return
	}
	at := e.beginObject(classLSPA, 1, a.Required)
	e.u32(a.ExcludeAny)
	e.u32(a.IncludeAny)
	e.u32(a.IncludeAll)
	e.bytes(a.SetupPriority, a.HoldingPriority,
		flag[byte](a.LocalProtection, lspaLocalProtection)|flag[byte](a.EnforceProtection, lspaEnforceProtection), 0)
	e.tlvs(a.TLVs...)
	e.endObject(at)
}

func (d *decoder) bandwidth(o Object) *Bandwidth {
	if !d.sized(o.Body, 4, "BANDWIDTH object") {
		return nil
	}
	return &Bandwidth{BytesPerSecond: math.Float32frombits(be.Uint32(o.Body)), Required: o.Required}
}

func (e *encoder) bandwidth(typ uint8, b *Bandwidth) {
	if b != nil {
		at := e.beginObject(classBandwidth, typ, b.Required)
		e.u32(math.Float32bits(b.BytesPerSecond))
		e.endObject(at)
	}
}

func (d *decoder) metric(metrics *[]Metric, o Object) {
	if v := o.Body; d.sized(v, 8, "METRIC object") {
		*metrics = append(*metrics, Metric{
			Type: MetricType(v[3]), Bound: v[2]&metricBound != 0, Computed: v[2]&metricComputed != 0,
			Required: o.Required, Value: math.Float32frombits(be.Uint32(v[4:])),
		})
	}
}

func (e *encoder) metrics(metrics []Metric) {
	for _, m := range metrics {
		at := e.beginObject(classMetric, 1, m.Required)
		e.bytes(0, 0, flag[byte](m.Bound, metricBound)|flag[byte](m.Computed, metricComputed), byte(m.Type))
		e.u32(math.Float32bits(m.Value))
		e.endObject(at)
	}
}

func (d *decoder) vendorInfo(all *[]VendorInfo, o Object) {
	if d.holds(o.Body, 4, "VENDOR-INFORMATION object") {
		*all = append(*all, VendorInfo{Enterprise: be.Uint32(o.Body), Required: o.Required, Data: clone(o.Body[4:])})
	}
}

func (e *encoder) vendorInfo(v VendorInfo) {
	at := e.beginObject(classVendor, 1, v.Required)
	e.u32(v.Enterprise)
	e.bytes(v.Data...)
	e.endObject(at)
}
