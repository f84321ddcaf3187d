-- +goose Up

CREATE TABLE passwords (
    account_id text PRIMARY KEY REFERENCES accounts,
    hash       text NOT NULL -- argon2id, with its parameters
);

-- Who an account is to an OpenID Connect provider.
CREATE TABLE identities (
    issuer     text NOT NULL,
    subject    text NOT NULL,
    account_id text NOT NULL REFERENCES accounts,
    PRIMARY KEY (issuer, subject)
);

-- A one-time link with which a person takes up an account.
CREATE TABLE invitations (
    account_id text PRIMARY KEY REFERENCES accounts,
    hash       bytea NOT NULL UNIQUE,
    expires_at timestamptz NOT NULL
);

-- Tries of a password that have not succeeded, by the hash of whose they were.
CREATE TABLE password_tries (
    key        bytea PRIMARY KEY,
    count      int NOT NULL,
    expires_at timestamptz NOT NULL
);

CREATE TABLE sweeper_runs (
    job    text PRIMARY KEY,
    ran_at timestamptz NOT NULL,
    work   int NOT NULL,
    error  text NOT NULL
);
