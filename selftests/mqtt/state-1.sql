-- SPDX-License-Identifier: GPL-2.0-only
-- A bridge's file of version 1, for the daemon's store in abi/store-1.sql. Never change it.
-- Its commands expire in 2100.
PRAGMA application_id = 1970430573;
PRAGMA user_version = 1;
CREATE TABLE bridge (root TEXT, store TEXT, seq INTEGER, forgotten_ms INTEGER);
INSERT INTO bridge VALUES('urbus/north','59380664fa64347a',95,1797734300000);
CREATE TABLE retained (topic TEXT PRIMARY KEY, thing TEXT) WITHOUT ROWID;
INSERT INTO retained VALUES('urbus/north/state/bays/B-1','{"part":"bays","fiware":false,"item":{"zone":"level-2","bay":"B-1"}}');
INSERT INTO retained VALUES('urbus/north/fiware/state/ParkingSpot/B-1','{"part":"bays","fiware":true,"item":{"zone":"level-2","bay":"B-1"}}');
CREATE TABLE commands (id TEXT PRIMARY KEY, expires_ms INTEGER, answer TEXT,
delivered INTEGER DEFAULT 0);
INSERT INTO commands VALUES('delivered',4102444800000,'{"result":{"places":1}}',1);
INSERT INTO commands VALUES('answered',4102444800000,'{"result":{"places":2}}',0);
INSERT INTO commands VALUES('running',4102444800000,NULL,0);
CREATE INDEX commands_by_expiry ON commands (expires_ms);
