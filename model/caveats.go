package model

import "github.com/burstfit/burstfit/internal/diag"

// Caveats returns those of the model's warnings that bear on whatever is made of it, each once.
// Without a validation that is all of them, since they are all that is known of its faults.
func (m *Model) Caveats() (caveats []Warning) {
	validated := m.Fit != nil && (m.Fit.Validation != nil || m.Fit.Elastic != nil)
	for _, w := range m.Warnings {
		switch {
		case validated && (diag.OfTidying.Is(w) || diag.OfFitting.Is(w)): // the measured error says what they cost
		case diag.OfValidation.Is(w) && diag.NoGoodModel.In(m.Warnings): // which says as much
		default:
			caveats = diag.AddNew(caveats, w)
		}
	}
	return caveats
}
