package dialect

import "github.com/pcep-gnmid/pcep-gnmid/pcep"

const (
	ciscoAssociation pcep.AssociationType = 20 // in an Open, it marks the vendor

	ciscoEnterprise = 9

	// Sub-TLVs of the vendor object.
	ciscoColor      = 1
	ciscoPreference = 3
)

func readCisco(objects []pcep.VendorInfo) Policy {
	var policy Policy
	for _, o := range objects {
		if o.Enterprise != ciscoEnterprise {
			continue
		}
		for data := o.Data; len(data) >= 8; {
			typ, length, value := be.Uint16(data), int(be.Uint16(data[2:])), be.Uint32(data[4:])
			switch {
			case length == 4 && typ == ciscoColor:
				policy.Color, policy.HasColor = value, true
			case length == 4 && typ == ciscoPreference:
				policy.Preference, policy.HasPreference = value, true
			}
			data = data[min(4+(length+3)&^3, len(data)):]
		}
	}
	return policy
}

// writeCisco puts the colour first, the only place where FRR looks for it.
func writeCisco(b *pcep.Block, policy Policy) {
	subTLV := func(data []byte, typ, value uint32) []byte {
		return be.AppendUint32(be.AppendUint32(data, typ<<16|4), value)
	}
	data := subTLV(nil, ciscoColor, policy.Color)
	if policy.HasPreference {
		data = subTLV(data, ciscoPreference, policy.Preference)
	}
	b.Vendor = append(b.Vendor, pcep.VendorInfo{Enterprise: ciscoEnterprise, Data: data})
}
