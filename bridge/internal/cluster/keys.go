package cluster

import (
	"encoding/json"
	"net/netip"
	"time"
)

// keys is the prefix of the cluster's keys, each of which is under the lease of
// the gateway that wrote it.
type keys string

const (
	memberKind = "member"
	offerKind  = "offer"
	holderKind = "holder"
	statusKind = "status"
)

func (k keys) member(name string) string { return string(k) + memberKind + "/" + name }
func (k keys) holder(pcc netip.Addr) string {
	return string(k) + holderKind + "/" + pcc.String()
}

func (k keys) offer(pcc netip.Addr, member string) string {
	return string(k) + offerKind + "/" + pcc.String() + "/" + member
}

func (k keys) status(pcc netip.Addr, name string) string {
	return string(k) + statusKind + "/" + pcc.String() + "/" + name
}

type member struct {
	GNMIAddress string    `json:"gnmi-address"`
	Started     time.Time `json:"started"`
}

func encode[T member | Offer | Status](v T) string {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // These types hold nothing that JSON cannot.
	}
	return string(data)
}
