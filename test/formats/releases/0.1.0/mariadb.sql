
/*!40101 SET @OLD_CHARACTER_SET_CLIENT=@@CHARACTER_SET_CLIENT */;
/*!40101 SET @OLD_CHARACTER_SET_RESULTS=@@CHARACTER_SET_RESULTS */;
/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;
/*!40101 SET NAMES utf8mb4 */;
/*!40103 SET @OLD_TIME_ZONE=@@TIME_ZONE */;
/*!40103 SET TIME_ZONE='+00:00' */;
/*!40014 SET @OLD_UNIQUE_CHECKS=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0 */;
/*!40014 SET @OLD_FOREIGN_KEY_CHECKS=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
/*!40101 SET @OLD_SQL_MODE=@@SQL_MODE, SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;
/*!40111 SET @OLD_SQL_NOTES=@@SQL_NOTES, SQL_NOTES=0 */;
DROP TABLE IF EXISTS `likes`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `likes` (
  `ownerId` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `thingId` bigint(20) NOT NULL,
  PRIMARY KEY (`ownerId`,`thingId`),
  KEY `ix_likes_thingId_be50a91d` (`thingId`),
  CONSTRAINT `fk_likes_ownerId_710ecf73` FOREIGN KEY (`ownerId`) REFERENCES `owners` (`id`) ON DELETE CASCADE,
  CONSTRAINT `fk_likes_thingId_be50a91d` FOREIGN KEY (`thingId`) REFERENCES `things` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `likes` WRITE;
/*!40000 ALTER TABLE `likes` DISABLE KEYS */;
INSERT INTO `likes` VALUES
('0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b',1);
/*!40000 ALTER TABLE `likes` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `owners`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `owners` (
  `id` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `email` varchar(254) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `deletedAt` datetime(6) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uq_owners_email_deletedAt_dd06397f` (`email`,`deletedAt`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `owners` WRITE;
/*!40000 ALTER TABLE `owners` DISABLE KEYS */;
INSERT INTO `owners` VALUES
('0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b','owner@example.com',NULL);
/*!40000 ALTER TABLE `owners` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `tenon_idempotency`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `tenon_idempotency` (
  `id` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `format` bigint(20) NOT NULL,
  `fingerprint` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `response` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `expires_at` datetime(6) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_tenon_idempotency_expires_at_cdb75e7e` (`expires_at`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `tenon_idempotency` WRITE;
/*!40000 ALTER TABLE `tenon_idempotency` DISABLE KEYS */;
INSERT INTO `tenon_idempotency` VALUES
('7724ec5a-a45b-3bab-5626-978098785d98',1,'0d0949b64c1e6750c2209bd18c80cc5ebc17f7b4f9a88ea45ee090b2e00fe758','{\"headers\":{\"location\":\"/things/1\",\"etag\":\"\\\"5e35365b6f5de4c3871f\\\"\"},\"body\":{\"id\":1,\"ownerId\":\"0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b\",\"text\":\"it\'s \\\"Ås\\\" \\\\ 🌲\",\"ratio\":0.3333333333333333,\"flag\":true,\"price\":\"12345678901234567890.10\",\"big\":\"9007199254740993\",\"day\":\"2026-03-01\",\"clock\":\"09:30:00\",\"at\":\"2026-03-01T09:30:00.123Z\",\"extra\":{\"list\":[1,null,\"a\"]},\"address\":{\"city\":\"Oslo\",\"since\":\"2020-01-01T00:00:00.000Z\"}}}','2999-01-01 00:00:00.000000');
/*!40000 ALTER TABLE `tenon_idempotency` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `tenon_jobs`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `tenon_jobs` (
  `id` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `format` bigint(20) NOT NULL,
  `name` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `queue` varchar(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `state` varchar(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `rank` bigint(20) NOT NULL,
  `run_at` datetime(6) NOT NULL,
  `attempts` bigint(20) NOT NULL DEFAULT 0,
  `failures` bigint(20) NOT NULL DEFAULT 0,
  `stalls` bigint(20) NOT NULL DEFAULT 0,
  `progress` double NOT NULL DEFAULT 0,
  `data` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `outcome` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin DEFAULT NULL,
  `unique_key` varchar(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin DEFAULT NULL,
  `held_until` datetime(6) NOT NULL,
  `finished_at` datetime(6) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uq_tenon_jobs_unique_key_eac51acf` (`unique_key`),
  KEY `ix_tenon_jobs_state_queue_rank_run_at_d240ac85` (`state`,`queue`,`rank`,`run_at`),
  KEY `ix_tenon_jobs_state_held_until_292c7414` (`state`,`held_until`),
  KEY `ix_tenon_jobs_state_finished_at_e5032812` (`state`,`finished_at`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `tenon_jobs` WRITE;
/*!40000 ALTER TABLE `tenon_jobs` DISABLE KEYS */;
INSERT INTO `tenon_jobs` VALUES
('c4c800d8-ac6c-4991-8011-6ca78821e21c',1,'double','default','waiting',0,'2026-12-20 05:49:15.239000',0,0,0,0,'{\"payload\":21,\"key\":null}',NULL,NULL,'2026-12-20 05:49:15.239000',NULL);
/*!40000 ALTER TABLE `tenon_jobs` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `tenon_migrations`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `tenon_migrations` (
  `name` varchar(200) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `format` bigint(20) NOT NULL,
  `place` bigint(20) NOT NULL,
  `applied_at` varchar(30) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `progress` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin DEFAULT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `tenon_migrations` WRITE;
/*!40000 ALTER TABLE `tenon_migrations` DISABLE KEYS */;
INSERT INTO `tenon_migrations` VALUES
('1-things',1,1,'2026-12-20T05:49:14.780Z',NULL);
/*!40000 ALTER TABLE `tenon_migrations` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `tenon_schedules`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `tenon_schedules` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `format` bigint(20) NOT NULL,
  `name` varchar(100) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `pattern` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `time_zone` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `next_at` datetime(6) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uq_tenon_schedules_name_227b1589` (`name`)
) ENGINE=InnoDB AUTO_INCREMENT=2 DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `tenon_schedules` WRITE;
/*!40000 ALTER TABLE `tenon_schedules` DISABLE KEYS */;
INSERT INTO `tenon_schedules` VALUES
(1,1,'yearly','0 0 1 1 *','UTC','2027-01-01 00:00:00.000000');
/*!40000 ALTER TABLE `tenon_schedules` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `tenon_sessions`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `tenon_sessions` (
  `id` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `format` bigint(20) NOT NULL DEFAULT 1,
  `subject` varchar(255) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `generation` bigint(20) NOT NULL,
  `claims` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `expires_at` datetime(6) NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_tenon_sessions_subject_b3ccc3ea` (`subject`),
  KEY `ix_tenon_sessions_expires_at_788259dc` (`expires_at`)
) ENGINE=InnoDB DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `tenon_sessions` WRITE;
/*!40000 ALTER TABLE `tenon_sessions` DISABLE KEYS */;
INSERT INTO `tenon_sessions` VALUES
('4fd6e5d7-1c4b-476e-9d60-64d263547655',1,'7',1,'{\"sub\":\"7\",\"permissions\":[\"things\"]}','2926-12-27 05:49:15.234000');
/*!40000 ALTER TABLE `tenon_sessions` ENABLE KEYS */;
UNLOCK TABLES;
DROP TABLE IF EXISTS `things`;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `things` (
  `id` bigint(20) NOT NULL AUTO_INCREMENT,
  `ownerId` char(36) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `text` mediumtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `ratio` double NOT NULL,
  `flag` tinyint(4) NOT NULL,
  `price` decimal(38,2) NOT NULL,
  `big` bigint(20) NOT NULL,
  `day` date NOT NULL,
  `clock` time NOT NULL,
  `at` datetime(6) NOT NULL,
  `extra` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  `address` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin NOT NULL,
  PRIMARY KEY (`id`),
  KEY `ix_things_ownerId_4ee5f79f` (`ownerId`),
  CONSTRAINT `fk_things_ownerId_4ee5f79f` FOREIGN KEY (`ownerId`) REFERENCES `owners` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=3 DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci ROW_FORMAT=DYNAMIC;
/*!40101 SET character_set_client = @saved_cs_client */;

LOCK TABLES `things` WRITE;
/*!40000 ALTER TABLE `things` DISABLE KEYS */;
INSERT INTO `things` VALUES
(1,'0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b','it\'s \"Ås\" \\ 🌲',0.3333333333333333,1,12345678901234567890.10,9007199254740993,'2026-03-01','09:30:00','2026-03-01 09:30:00.123000','{\"list\":[1,null,\"a\"]}','{\"city\":\"Oslo\",\"since\":\"2020-01-01T00:00:00.000Z\"}'),
(2,'0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b','second',0.3333333333333333,1,12345678901234567890.10,9007199254740993,'2026-03-01','09:30:00','2026-03-01 09:30:00.123000','{\"list\":[1,null,\"a\"]}','{\"city\":\"Oslo\",\"since\":\"2020-01-01T00:00:00.000Z\"}');
/*!40000 ALTER TABLE `things` ENABLE KEYS */;
UNLOCK TABLES;
/*!40103 SET TIME_ZONE=@OLD_TIME_ZONE */;

/*!40101 SET SQL_MODE=@OLD_SQL_MODE */;
/*!40014 SET FOREIGN_KEY_CHECKS=@OLD_FOREIGN_KEY_CHECKS */;
/*!40014 SET UNIQUE_CHECKS=@OLD_UNIQUE_CHECKS */;
/*!40101 SET CHARACTER_SET_CLIENT=@OLD_CHARACTER_SET_CLIENT */;
/*!40101 SET CHARACTER_SET_RESULTS=@OLD_CHARACTER_SET_RESULTS */;
/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;
/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;

