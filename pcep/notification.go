package pcep

// PCNtf tells of events (RFC 5440 section 6.6).
type PCNtf struct{ Notifications []Notification }

// A Notification is one NOTIFICATION object and the requests that it is about.
type Notification struct {
	Kind            NotificationKind
	RequestIDs      []uint32
	OverloadSeconds *uint32 // OVERLOADED-DURATION
	TLVs            []TLV   // all others
}

// NotificationKind is a Notification-type in the high byte and a Notification-value in the low.
type NotificationKind uint16

// The notifications of RFC 5440 section 7.14 and RFC 8231 section 5.6.
const (
	NotifyPCCCancels    NotificationKind = 1<<8 | 1
	NotifyPCECancels    NotificationKind = 1<<8 | 2
	NotifyOverloaded    NotificationKind = 2<<8 | 1
	NotifyNotOverloaded NotificationKind = 2<<8 | 2
	NotifyResourceLimit NotificationKind = 4<<8 | 1
)

var notificationNames = map[NotificationKind]string{
	NotifyPCCCancels:    "PCC cancels pending requests",
	NotifyPCECancels:    "PCE cancels pending requests",
	NotifyOverloaded:    "PCE in congested state",
	NotifyNotOverloaded: "PCE no longer in congested state",
	NotifyResourceLimit: "stateful PCE resource limit exceeded",
	5<<8 | 1:            "entering auto-bandwidth overwhelm state",
	5<<8 | 2:            "clearing auto-bandwidth overwhelm state",
}

// String returns the numbers and the registry's words, as in "2/1 (PCE in congested state)".
func (k NotificationKind) String() string { return pairText(uint16(k), notificationNames[k]) }

func (d *decoder) pcntf(body []byte) *PCNtf {
	m := &PCNtf{}
	var about subjectReader
	for o := range d.objects(body) {
		switch {
		case o.is(classRP, 1):
			about.read(o)
		case o.is(classNotification, 1) && d.holds(o.Body, 4, "NOTIFICATION object"):
			n := Notification{Kind: NotificationKind(be.Uint16(o.Body[2:])), RequestIDs: about.apply().requests}
			for typ, v := range d.tlvs(o.Body[4:]) {
				if typ == tlvOverloadDuration {
					d.optional32(&n.OverloadSeconds, v, "OVERLOADED-DURATION TLV")
				} else {
					d.keep(&n.TLVs, typ, v)
				}
			}
			m.Notifications = append(m.Notifications, n)
		}
	}
	if len(m.Notifications) == 0 {
		d.invalid("the PCNtf has no NOTIFICATION object")
	}
	if about.trailing() {
		for i := range m.Notifications {
			m.Notifications[i].RequestIDs = about.apply().requests
		}
	}
	return m
}

func (e *encoder) pcntf(m *PCNtf) {
	subjectsOf := func(i int) subjects { return subjects{requests: m.Notifications[i].RequestIDs} }
	e.bySubject(len(m.Notifications), subjectsOf, func(i int) {
		n := &m.Notifications[i]
		at := e.beginObject(classNotification, 1, false)
		e.u32(uint32(n.Kind))
		e.optional32(tlvOverloadDuration, n.OverloadSeconds)
		e.tlvs(n.TLVs...)
		e.endObject(at)
	})
}
