package analysis

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// Restore reads parameters that a daemon has marshalled, with the fields that
// only it may set. One that this version does not know is an error, as the
// result would not be the one that was asked for.
func (d Definition) Restore(marshalled []byte) (Params, error) {
	params, err := d.Decode()
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(marshalled))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(params); err != nil {
		return nil, fmt.Errorf("this worker does not understand the parameters, and may need an upgrade: %w", err)
	}
	return params, nil
}
