CREATE TABLE tenants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE,
    -- Earlier versions have been pruned.
    oldest_version INTEGER NOT NULL DEFAULT 0,
    -- What its commits have added to the database, less what pruning has freed.
    stored_bytes INTEGER NOT NULL DEFAULT 0,
    -- Each tenant counts its own, so that an id tells nothing of the others.
    last_letter INTEGER NOT NULL DEFAULT 0,
    -- Rises with each token that is made or ended. A sign-in is no commit, and yet every server must notice it.
    token_changes INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO tenants (name) VALUES ('default');

CREATE TABLE commits (
    tenant INTEGER NOT NULL REFERENCES tenants,
    version INTEGER NOT NULL,
    unix_seconds INTEGER NOT NULL,
    summary TEXT NOT NULL,
    "user" TEXT,
    PRIMARY KEY (tenant, version)
) STRICT;

-- Each has a table rows_<id> with the columns position, added, removed, c0, c1, ...
CREATE TABLE storages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant INTEGER NOT NULL REFERENCES tenants
) STRICT;

-- One state of one dated edition of a table.
CREATE TABLE editions (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_name TEXT NOT NULL,
    first_day TEXT NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    name TEXT NOT NULL,
    status TEXT NOT NULL,
    columns_json TEXT NOT NULL,
    shape_json TEXT NOT NULL,
    storage INTEGER NOT NULL REFERENCES storages,
    row_count INTEGER NOT NULL,
    -- The first day on which it is no longer in force.
    expiry TEXT,
    -- The job whose results it holds.
    job TEXT,
    PRIMARY KEY (tenant, folded_name, first_day, added)
) STRICT;

CREATE TABLE logics (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_name TEXT NOT NULL,
    number INTEGER NOT NULL,
    added INTEGER NOT NULL,
    name TEXT NOT NULL,
    component BLOB NOT NULL,
    PRIMARY KEY (tenant, folded_name, number)
) STRICT;

-- Puts a logic's version into force, until it is rolled back.
CREATE TABLE activations (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_name TEXT NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    number INTEGER NOT NULL,
    first_day TEXT NOT NULL,
    PRIMARY KEY (tenant, folded_name, added)
) STRICT;

-- Settings, users and jobs.
CREATE TABLE records (
    tenant INTEGER NOT NULL REFERENCES tenants,
    kind TEXT NOT NULL,
    folded_name TEXT NOT NULL,
    added INTEGER NOT NULL,
    removed INTEGER,
    json TEXT NOT NULL,
    PRIMARY KEY (tenant, kind, folded_name, added)
) STRICT;

CREATE TABLE outbox (
    tenant INTEGER NOT NULL REFERENCES tenants,
    id INTEGER NOT NULL,
    version INTEGER NOT NULL,
    json TEXT NOT NULL,
    problem TEXT,
    claimed_until INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (tenant, id)
) STRICT;

-- The tables below have no versions, and no logic can read them. Times are Unix seconds.

CREATE TABLE passwords (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_user TEXT NOT NULL,
    hash TEXT NOT NULL,
    PRIMARY KEY (tenant, folded_user)
) STRICT;

CREATE TABLE tokens (
    tenant INTEGER NOT NULL REFERENCES tenants,
    id TEXT NOT NULL,
    hash BLOB NOT NULL,
    folded_user TEXT NOT NULL,
    -- One that came of signing in has none.
    label TEXT,
    role TEXT,
    created INTEGER NOT NULL,
    expires INTEGER,
    -- A later one has a higher.
    number INTEGER NOT NULL,
    PRIMARY KEY (tenant, id)
) STRICT;

-- Requests that must not take effect twice.
CREATE TABLE receipts (
    tenant INTEGER NOT NULL REFERENCES tenants,
    key TEXT NOT NULL,
    fingerprint BLOB NOT NULL,
    created INTEGER NOT NULL,
    version INTEGER NOT NULL,
    run INTEGER,
    reply TEXT,
    PRIMARY KEY (tenant, key)
) STRICT;

CREATE TABLE runs (
    tenant INTEGER NOT NULL REFERENCES tenants,
    id INTEGER NOT NULL,
    "user" TEXT,
    order_json TEXT NOT NULL,
    state TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    created INTEGER NOT NULL,
    started INTEGER,
    ended INTEGER,
    -- The version that it reads, and the one that it committed.
    read_version INTEGER,
    version INTEGER,
    outcome_json TEXT,
    PRIMARY KEY (tenant, id)
) STRICT;
CREATE INDEX open_runs ON runs (tenant) WHERE ended IS NULL;

CREATE TABLE schedules (
    tenant INTEGER NOT NULL REFERENCES tenants,
    folded_job TEXT NOT NULL,
    cron TEXT NOT NULL,
    fired_until INTEGER NOT NULL,
    PRIMARY KEY (tenant, folded_job)
) STRICT;

CREATE TABLE usage (
    tenant INTEGER NOT NULL REFERENCES tenants,
    day TEXT NOT NULL,
    requests INTEGER NOT NULL,
    items INTEGER NOT NULL,
    fuel INTEGER NOT NULL,
    PRIMARY KEY (tenant, day)
) STRICT;

-- A distributed run that is under way. Its order, which all its batches share, can be large, so it is kept in pieces.
CREATE TABLE tasks (
    id INTEGER PRIMARY KEY,
    tenant INTEGER NOT NULL REFERENCES tenants,
    touched INTEGER NOT NULL
) STRICT;

CREATE TABLE task_pieces (
    task INTEGER NOT NULL REFERENCES tasks ON DELETE CASCADE,
    number INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (task, number)
) STRICT;

CREATE TABLE batches (
    task INTEGER NOT NULL REFERENCES tasks ON DELETE CASCADE,
    first_item INTEGER NOT NULL,
    items BLOB NOT NULL,
    results BLOB,
    PRIMARY KEY (task, first_item)
) STRICT;

-- One random number. It keeps workspaces apart that share a cache or a queue, so a copy gets another.
CREATE TABLE identity (id INTEGER NOT NULL) STRICT;
INSERT INTO identity VALUES (0);
