package budget

import "context"

// JSON estimates the memory that the JSON text written to it takes once parsed.
// That depends on its shape: 4 MiB of {"a":0} take fifty times their size.
type JSON struct {
	bytes, values, members, objects, emptyObjects int64

	inString, escaped bool
	last              byte
}

// Write counts the next part of the text. It never fails.
func (j *JSON) Write(text []byte) (int, error) {
	j.bytes += int64(len(text))
	for _, b := range text {
		switch {
		case j.escaped:
			j.escaped = false
		case b == '"':
			j.inString = !j.inString
		case j.inString:
			j.escaped = b == '\\'
		case b == ',', b == '[':
			j.values++
		case b == ':':
			j.members++
		case b == '{':
			j.values++
			j.objects++
		case b == '}' && j.last == '{':
			j.emptyObjects++
		}
		j.last = b
	}
	return len(text), nil
}

// AsStructs is for the text, the structs that it fills, and their way to the database.
func (j *JSON) AsStructs() int64 { return 3*j.bytes + 16*j.values + 128*j.objects }

// AsTree is for the text, the maps and slices that it becomes, and the text that is written from those.
func (j *JSON) AsTree() int64 {
	return 5*j.bytes + 72*j.values + 48*j.members + 290*(j.objects-j.emptyObjects)
}

// ChargeTree charges for parsing a JSON text into maps and slices.
func ChargeTree(ctx context.Context, text []byte) error {
	var j JSON
	_, _ = j.Write(text)
	return Charge(ctx, j.AsTree())
}
