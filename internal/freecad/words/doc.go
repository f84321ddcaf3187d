// Package words says changes as an engineer would: by labels, with units, and with the
// names of choices and materials. A value that has no such form is said to have changed.
package words
