// Package packaging has no code: it holds the files that scripts/release installs, and their tests.
package packaging
