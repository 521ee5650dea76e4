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
